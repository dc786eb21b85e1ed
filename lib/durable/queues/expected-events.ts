import type { ApplicationEvent } from '../../application/application-event.js';
import { captureContext, innermostTransaction } from '../../transaction/scope/current.js';
import type { Transaction } from '../../transaction/scope/transaction.js';

/**
 * The events that are on their way to the store. A publish can end before it gets there, as at `maxPending`, in a cycle or
 * in a child context under `FAIL_FAST`. Its transaction must then roll back, even if the publisher swallows the error.
 */
export class ExpectedEvents {
  private readonly byTransaction = new WeakMap<Transaction, ApplicationEvent[]>();

  /** To be called as a publish begins. */
  expect(event: ApplicationEvent, type: string): void {
    const transaction = innermostTransaction();
    if (!transaction?.held.open) return;
    const events = this.byTransaction.get(transaction) ?? [];
    this.byTransaction.set(transaction, events);
    events.push(event);
    const check = async (): Promise<void> => {
      if (!events.includes(event)) return;
      throw new Error(
        `The transaction rolls back, as the publish of a ${type} event did not get as far as storing it. ` +
          'Let the error of that publish through, and await publishEventAsync.',
      );
    };
    const drop = (): void => void (events.length = 0);
    transaction.held.beforeCommit.push({
      call: { order: -Infinity, make: check, makeOrReject: check, drop },
      phase: 'BEFORE_COMMIT',
      transaction,
      fallback: false,
      context: captureContext(),
    });
  }

  /** To be called when the publish has got to the store. */
  arrive(event: ApplicationEvent): void {
    const transaction = innermostTransaction();
    const events = transaction && this.byTransaction.get(transaction);
    if (events?.includes(event)) events.splice(events.lastIndexOf(event), 1);
  }
}
