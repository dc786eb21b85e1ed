import type { ApplicationEvent } from '../../application/index.js';
import { publishingTransaction, type OpenTransaction } from '../../transaction/extension.js';

/**
 * The events that are on their way to the store. A publish can end before it gets there, as at `maxPending`, in a cycle or
 * in a child context under `FAIL_FAST`. Its transaction must then roll back, even if the publisher swallows the error.
 */
export class ExpectedEvents {
  /** A transaction has an entry from its first event until that entry is checked. */
  private readonly byTransaction = new WeakMap<OpenTransaction, { event: ApplicationEvent; type: string }[]>();

  /** To be called as a publish begins. */
  expect(event: ApplicationEvent, type: string): void {
    const transaction = publishingTransaction();
    if (transaction === undefined) return;
    if (!this.byTransaction.has(transaction)) {
      transaction.beforeCommit(() => this.check(transaction));
      this.byTransaction.set(transaction, []);
    }
    this.byTransaction.get(transaction)!.push({ event, type });
  }

  /** To be called when the publish has got to the store. */
  arrive(event: ApplicationEvent): void {
    const transaction = publishingTransaction();
    const expected = (transaction && this.byTransaction.get(transaction)) ?? [];
    const index = expected.map((each) => each.event).lastIndexOf(event);
    if (index >= 0) expected.splice(index, 1);
  }

  private check(transaction: OpenTransaction): void {
    const [missing] = this.byTransaction.get(transaction)!;
    this.byTransaction.delete(transaction);
    if (missing === undefined) return;
    throw new Error(
      `The transaction rolls back, as the publish of a ${missing.type} event did not get as far as storing it. ` +
        'Let the error of that publish through, and await publishEventAsync.',
    );
  }
}
