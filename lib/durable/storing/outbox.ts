import type { OpenTransaction } from '../../transaction/extension.js';

/** Up to this many events of a transaction are stored one by one, so that each carries the trace of its own publish. */
const MOST_APART = 10;

/** The events of one transaction or savepoint, from publish until storing. They commit or roll back together. */
export class Outbox<E> {
  /** The event type of each publish that has begun but has not reached the store. */
  private readonly expected = new Map<object, string>();
  private readonly unstored = new Set<E>();
  private isCheckPlanned = false;

  constructor(private readonly transaction: OpenTransaction) {}

  /**
   * Notes that a publish has begun. A publish can end before it reaches the store: at `maxPending`, in a cycle, or in a
   * child context under `FAIL_FAST`. The transaction then rolls back, even if the publisher swallows the error.
   */
  expect(publish: object, type: string): void {
    if (!this.isCheckPlanned) this.transaction.beforeCommit(() => this.check());
    this.isCheckPlanned = true;
    this.expected.set(publish, type);
  }

  /** Makes and keeps a publish's event. If `make` throws, the transaction rolls back, even if the error is caught. */
  add(publish: object, make: () => E): E {
    this.expected.delete(publish);
    try {
      const event = make();
      this.unstored.add(event);
      return event;
    } catch (error) {
      this.transaction.doom(error);
      throw error;
    }
  }

  /** Removes and returns the events to store now: only this event, or all of them if more than `MOST_APART` wait. */
  take(event: E): E[] {
    const taken = this.unstored.size > MOST_APART ? [...this.unstored] : [event];
    for (const each of taken) this.unstored.delete(each);
    return taken;
  }

  private check(): void {
    const [missing] = this.expected.values();
    this.isCheckPlanned = false;
    if (missing === undefined) return;
    throw new Error(
      `The transaction rolls back, as the publish of a ${missing} event did not get as far as storing it. ` +
        'Let the error of that publish through, and await publishEventAsync.',
    );
  }
}
