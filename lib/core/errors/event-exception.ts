import { describe } from '../../base/describe.js';

/** The failures of one fire. `errors` holds every original in order, and `cause` the first. */
export class EventException extends AggregateError {
  declare errors: unknown[];
  readonly #culprit: string;

  /** An `EventException` among the errors, as from a nested fire, is replaced by its own errors. */
  constructor(errors: Iterable<unknown>);
  /** @internal `culprit` names the listener behind the first error. */
  constructor(errors: Iterable<unknown>, culprit: string | undefined);
  constructor(errors: Iterable<unknown>, culprit = 'anonymous') {
    const all: unknown[] = [];
    for (const error of errors) {
      if (!(error instanceof EventException)) all.push(error);
      else {
        if (all.length === 0 && #culprit in error && error.#culprit !== 'anonymous') culprit = error.#culprit;
        for (const inner of error.errors) all.push(inner);
      }
    }
    // `errors` is set after `super`: AggregateError copies it slowly, and would do so at each level of nested fires.
    super([], summarise(all, culprit), { cause: all[0] });
    this.errors = all;
    this.name = 'EventException';
    this.#culprit = culprit;
  }

  /** Every error but the first. */
  getSuppressed(): unknown[] {
    return this.errors.slice(1);
  }
}

function summarise(errors: unknown[], culprit: string): string {
  const first = describe(errors[0]);
  const isNamed = culprit !== 'anonymous';
  return errors.length === 1
    ? `${isNamed ? `The listener ${culprit}` : 'A listener'} failed with ${first}`
    : `${errors.length} listeners failed, the first${isNamed ? `, ${culprit},` : ''} with ${first}`;
}
