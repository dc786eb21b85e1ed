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

/** Keeps one step's failure for the end, so that the later steps still run. A cycle, or `failFast`, ends them all. */
export function collect(collected: unknown[], error: unknown, failFast = false): void {
  if (failFast || error instanceof EventCycleError) throwWithEarlier(collected, error);
  collected.push(error);
}

/** The form in which a listener's failure leaves a fire that has that handler. */
export function asThrown(error: unknown, handler: ExceptionHandler): unknown {
  return handler === FAIL_FAST ? error : new EventException([error]);
}

/** Throws a single error as it is, and several in an `EventException`. */
export function throwAny(errors: unknown[]): void {
  if (errors.length > 0) throw errors.length === 1 ? errors[0] : new EventException(errors);
}
