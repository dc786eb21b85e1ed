// The limit on synchronously nested fires, counted over all sources and entry points.
import { EventCycleError, MAX_ROUNDS } from '../errors/event-cycle-error.js';

/**
 * From this depth on, a fire first checks that 64 KB of stack are free, which takes a few microseconds. Waiting for the
 * overflow would not do: an `async` listener, or a listener that catches errors, would hide it from the fire. Such a
 * listener still defeats this check if it takes more than about 40 KB of stack for each level.
 */
const PROBED_DEPTH = 16;
const PROBE_ARGUMENTS = 8192;
let probeArguments: number[] | undefined;

/**
 * If a fire catches an overflow and still has room for this many calls (280 KB or more), nesting is not to blame: the
 * listener overflowed by itself. A cycle whose levels are that large is too shallow to take long. This probe recurses,
 * because Firefox runs out of room for calls while arguments still fit.
 */
const AMPLE_CALLS = 6000;
const recurse = (calls: number): number => calls && recurse(calls - 1) + 1;

/**
 * `depth` counts the nested fires under way. `cycle` is set when the limit is passed, and applies until the outermost
 * fire ends. So all the nested fires end, even if a listener catches the error or an `async` listener turns it into a
 * rejection. Otherwise a cycle through two listeners would take 2^256 steps. The next outermost fire clears `cycle`.
 */
const nesting: { depth: number; cycle: EventCycleError | undefined } = { depth: 0, cycle: undefined };

/** Lets the fast loops keep `nesting` in a constant. V8 would read a CommonJS export anew at each use. */
export function nestingState(): typeof nesting {
  return nesting;
}

/** The error that is ending the nested fires under way, if any. */
export function activeCycle(): EventCycleError | undefined {
  return nesting.depth > 0 ? nesting.cycle : undefined;
}

/** Begins a fire, and returns the depth to go back to. `callEach` shows how a fire must end. */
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

/** Whether the stack has room to call `probe` with `args`. Each argument takes 8 bytes. */
function fitsOnStack(probe: (calls: number) => unknown, args: number[]): boolean {
  try {
    Reflect.apply(probe, undefined, args);
    return true;
  } catch {
    return false;
  }
}

/** Records a cycle, which ends every fire under way, and returns its error. `extent` completes the message. */
export function beginCycle(extent: string): EventCycleError {
  return (nesting.cycle ??= new EventCycleError(
    `Listeners fire each other ${extent}. Make one of them stop firing when nothing has changed.`,
  ));
}

/** Turns a stack overflow that nested fires caused into a cycle's error. Returns any other error as it is. */
export function overflowToCycle(error: unknown): unknown {
  if (nesting.depth < 2 || !isStackOverflow(error) || fitsOnStack(recurse, [AMPLE_CALLS])) return error;
  const cycle = beginCycle('until the stack runs out');
  // The overflow's trace shows what used up the stack, which may be a listener's own recursion.
  cycle.stack += `\nCaused by ${error.stack}`;
  return cycle;
}

/** Tests the name, as the error may come from another realm. `InternalError` is what Firefox throws. */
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

/** Runs `action` as one level of nesting. */
export function nested<T>(action: () => T): T {
  const depth = enterFire();
  try {
    return action();
  } finally {
    nesting.depth = depth;
  }
}

/** Starts a fire that returns a promise. Every public function that does so goes through here. */
export function startAsyncFire<T>(start: () => Promise<T>): Promise<T> {
  try {
    const done = start();
    // The outermost fire reports the cycle, so this promise must not report it again as an unhandled rejection.
    if (activeCycle()) done.catch(() => {});
    return done;
  } catch (error) {
    return Promise.reject(error);
  }
}
