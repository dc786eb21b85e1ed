import { describe } from '../../base/describe.js';

/** The failures of one fire. `errors` holds every original in order, and `cause` the first. */
export class EventException extends AggregateError {
  declare errors: unknown[];

  /** An `EventException` among the errors, as from a nested fire, is replaced by its own errors. */
  constructor(errors: Iterable<unknown>) {
    const all: unknown[] = [];
    for (const error of errors) {
      if (error instanceof EventException) for (const inner of error.errors) all.push(inner);
      else all.push(error);
    }
    // `errors` is set after `super`: AggregateError copies it slowly, and would do so at each level of nested fires.
    super([], summarise(all), { cause: all[0] });
    this.errors = all;
    this.name = 'EventException';
  }

  /** Every error but the first. */
  getSuppressed(): unknown[] {
    return this.errors.slice(1);
  }
}

function summarise(errors: unknown[]): string {
  const first = describe(errors[0]);
  return errors.length === 1
    ? `A listener failed with ${first}`
    : `${errors.length} listeners failed, the first with ${first}`;
}
