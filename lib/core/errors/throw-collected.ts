import { EventCycleError } from './event-cycle-error.js';
import { EventException } from './event-exception.js';

/** Ends a fire early with `error`, without losing the failures that were collected before it. */
export function throwWithEarlier(collected: unknown[], error: unknown): never {
  if (collected.length === 0) throw error;
  if (!(error instanceof EventCycleError)) throw new EventException([...collected, error]);
  error.cause = new EventException(collected.concat(error.cause ?? []));
  throw error;
}

/** Throws a single error as it is, and several in an `EventException`. */
export function throwAny(errors: unknown[]): void {
  if (errors.length > 0) throw errors.length === 1 ? errors[0] : new EventException(errors);
}
