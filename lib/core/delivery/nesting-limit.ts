// The limit on synchronously nested fires, counted over all sources and entry points.
import { EventCycleError, MAX_ROUNDS } from '../errors/event-cycle-error.js';

/**
 * From this depth on, a fire first makes sure of 64 KB of stack, which takes a few microseconds. An overflow cannot be
 * left to happen: an `async` listener, or one that catches errors, would hide it from the fire. Such a listener still
 * defeats this check if it takes more than about 40 KB of stack for each level.
 */
const PROBED_DEPTH = 16;
const PROBE_ARGUMENTS = 8192;
let probeArguments: number[] | undefined;

/**
 * A fire that catches an overflow with room for this many calls, 200 KB or more, has not been nested to death: its listener
 * has overflowed by itself. A cycle with levels that large is too shallow to take long. Firefox runs out of room for calls
 * while arguments still fit, so this probe recurses.
 */
const AMPLE_CALLS = 5000;
const recurse = (calls: number): number => calls && recurse(calls - 1) + 1;

/**
 * `cycle` counts from the moment the limit is passed until the outermost fire ends. So the cascade ends even if a
 * listener catches the error, or an `async` one turns it into a rejection. Otherwise a cycle through two listeners would
 * take 2^256 steps. The next outermost fire clears it.
 */
const nesting: { depth: number; cycle: EventCycleError | undefined } = { depth: 0, cycle: undefined };

/** For the fast loops, which keep it in a constant: V8 must read an exported variable of CommonJS anew at each use. */
export function nestingState(): typeof nesting {
  return nesting;
}

/** The error that is ending the current cascade, if any. */
export function activeCycle(): EventCycleError | undefined {
  return nesting.depth > 0 ? nesting.cycle : undefined;
}

/** Begins a fire, and returns the depth to go back to. `nested` shows how a fire must end. */
export function enterFire(): number {
  if (nesting.depth >= PROBED_DEPTH || nesting.cycle !== undefined) checkRoom();
  return nesting.depth++;
}

function checkRoom(): void {
  if (nesting.depth === 0) return void (nesting.cycle = undefined);
  if (nesting.depth >= MAX_ROUNDS) beginCycle(`more than ${MAX_ROUNDS} deep`);
  throwIfCycling();
  probeArguments ??= new Array<number>(PROBE_ARGUMENTS).fill(0);
  if (!fitsOnStack(activeCycle, probeArguments)) throw beginCycle('until the stack runs out');
}

/** Each argument takes 8 bytes. */
function fitsOnStack(probe: (calls: number) => unknown, args: number[]): boolean {
  try {
    Reflect.apply(probe, undefined, args);
    return true;
  } catch {
    return false;
  }
}

/** Ends the cascade that is under way. `extent` completes the message. */
export function beginCycle(extent: string): EventCycleError {
  return (nesting.cycle ??= new EventCycleError(
    `Listeners fire each other ${extent}. Make one of them stop firing when nothing has changed.`,
  ));
}

/** What a fire has caught, unless nested fires have used up the stack: that overflow becomes a cycle. */
export function overflowToCycle(error: unknown): unknown {
  if (nesting.depth < 2 || !isStackOverflow(error) || fitsOnStack(recurse, [AMPLE_CALLS])) return error;
  const cycle = beginCycle('until the stack runs out');
  // It shows where the stack went, which may be in a listener's own recursion.
  cycle.stack += `\nCaused by ${error.stack}`;
  return cycle;
}

/** By name, as it may come from another realm. The second form is Firefox's. */
function isStackOverflow(error: unknown): error is Error {
  const { name, message } = Object(error) as Error;
  return name === 'RangeError'
    ? String(message).startsWith('Maximum call stack')
    : name === 'InternalError' && message === 'too much recursion';
}

/** Ends the current fire if a fire nested in it passed the limit. */
export function throwIfCycling(): void {
  if (nesting.cycle !== undefined && nesting.depth > 0) throw nesting.cycle;
}

/** Runs `action` as one level of nesting. If it throws, `fire` is ended at that level, which tells an overflow from a cycle. */
export function nested<T>(action: () => T, fire?: { abort(error: unknown): never }): T {
  const depth = enterFire();
  try {
    return action();
  } catch (error) {
    throw fire ? fire.abort(error) : error;
  } finally {
    // Here and wherever a fire restores state, it calls no function to do so: there may be no stack left for a call.
    nesting.depth = depth;
  }
}

/** Starts a fire that returns a promise. Every public function that does so goes through here. */
export function startAsyncFire<T>(start: () => Promise<T>): Promise<T> {
  try {
    const done = start();
    // The outermost fire reports the cycle, so this one must not as an unhandled rejection.
    if (activeCycle()) done.catch(() => {});
    return done;
  } catch (error) {
    return Promise.reject(error);
  }
}
