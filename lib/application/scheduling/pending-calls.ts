/** Room that has been counted in `pending`, and is not used yet. */
export interface Room {
  readonly calls: PendingCalls;
  count: number;
}

/**
 * Counts what a context has under way, for `maxPending`, `whenIdle` and `close`. Callers change the counts themselves,
 * in `finally` blocks, as a call could fail there for want of stack.
 */
export class PendingCalls {
  /** The async calls that are waiting or running, or that a publish under way has made room for. */
  pending = 0;
  /** The publishes and listener calls that are under way. `notifyIfIdle` must follow each decrement. */
  busy = 0;
  private waiters: (() => void)[] = [];

  constructor(readonly maxPending: number) {}

  /** Whether there is room for that many more async calls. */
  fits(count: number): boolean {
    return count === 0 || this.pending + count <= this.maxPending;
  }

  /** Ends a call that was counted in both, where the stack is known to have room. */
  endPending(): void {
    this.pending--;
    this.busy--;
    this.notifyIfIdle();
  }

  /** Keeps the context from being idle until the promise, which must not reject, has resolved. */
  waitFor(promise: Promise<unknown>): void {
    void promise.then(() => {
      this.busy--;
      this.notifyIfIdle();
    });
    this.busy++;
  }

  notifyIfIdle(): void {
    if (this.busy > 0 || this.waiters.length === 0) return;
    const { waiters } = this;
    this.waiters = [];
    for (const waiter of waiters) waiter();
  }

  /** Calls back in the very moment that nothing is under way, which may be now. */
  onIdle(callback: () => void): void {
    if (this.busy === 0) callback();
    else this.waiters.push(callback);
  }
}
