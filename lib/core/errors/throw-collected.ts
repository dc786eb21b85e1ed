import { EventCycleError } from './event-cycle-error.js';
import { EventException } from './event-exception.js';
import { FAIL_FAST, type ExceptionHandler } from './exception-handler.js';

/** Ends a fire early with `error`, without losing the failures that were collected before it. */
export function throwWithEarlier(collected: unknown[], error: unknown): never {
  if (collected.length === 0) throw error;
  if (!(error instanceof EventCycleError)) throw new EventException([...collected, error]);
  error.cause = new EventException(collected.concat(error.cause ?? []));
  throw error;
}

/** Keeps a step's error for the end, so that later steps still run. Throws at once for a cycle, or with `failFast`. */
export function collect(collected: unknown[], error: unknown, failFast = false): void {
  if (failFast || error instanceof EventCycleError) throwWithEarlier(collected, error);
  collected.push(error);
}

/** What a fire with that handler throws for a listener's error. */
export function asThrown(error: unknown, handler: ExceptionHandler): unknown {
  return handler === FAIL_FAST ? error : new EventException([error]);
}

/** Throws a single error as it is, and several in an `EventException`. */
export function throwAny(errors: unknown[]): void {
  if (errors.length > 0) throw errors.length === 1 ? errors[0] : new EventException(errors);
}

/** Runs `first`, then `call`, even if `first` throws. A `once` listener must get its call though `onLastListener` fails. */
export function callAfter(first: () => void, call: () => unknown): unknown {
  const errors: unknown[] = [];
  let result: unknown;
  for (const step of [first, call]) {
    try {
      result = step();
    } catch (error) {
      collect(errors, error);
    }
  }
  throwAny(errors);
  return result;
}
