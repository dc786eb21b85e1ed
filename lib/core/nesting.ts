// The limit on synchronously nested fires, counted over all sources and entry points.
import { EventCycleError } from './event-cycle-error.js';

const MAX_DEPTH = 256;

/**
 * `cycle` is set from the moment the limit is passed until the outermost fire ends. So the cascade ends even if a
 * listener catches the error, or an `async` one turns it into a rejection.
 */
const nesting: { depth: number; cycle: EventCycleError | undefined } = { depth: 0, cycle: undefined };

/** The error that is ending the current cascade, if any. */
export function activeCycle(): EventCycleError | undefined {
  return nesting.cycle;
}

/** Begins a fire. Unless it throws, `leaveFire` must follow. */
export function enterFire(): void {
  if (nesting.depth >= MAX_DEPTH || nesting.cycle !== undefined) throwCycle();
  nesting.depth++;
}

function throwCycle(): never {
  throw (nesting.cycle ??= new EventCycleError(`Listeners fire each other more than ${MAX_DEPTH} deep.`));
}

/** Ends a fire. */
export function leaveFire(): void {
  if (--nesting.depth === 0) nesting.cycle = undefined;
}

/** Ends the current fire if a fire nested in it passed the limit. */
export function throwIfCycling(): void {
  if (nesting.cycle !== undefined) throw nesting.cycle;
}

/** Runs `action` as one level of nesting. */
export function nested<T>(action: () => T): T {
  enterFire();
  try {
    return action();
  } finally {
    leaveFire();
  }
}

/** Starts a fire that returns a promise. Every public function that does so goes through here. */
export function asyncFire<T>(start: () => Promise<T>): Promise<T> {
  try {
    const done = start();
    // The outermost fire reports the cycle, so this one must not as an unhandled rejection.
    if (nesting.cycle) done.catch(() => {});
    return done;
  } catch (error) {
    return Promise.reject(error);
  }
}
