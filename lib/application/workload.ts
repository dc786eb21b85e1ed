/** Counts what a context has under way, for `maxPending`, `whenIdle` and `close`. */
export class Workload {
  /** The async calls that are waiting or running, or that a publish under way has made room for. */
  pending = 0;
  private busy = 0;
  private waiters: (() => void)[] = [];

  constructor(readonly maxPending: number) {}

  /** Whether there is room for that many more async calls. */
  fits(calls: number): boolean {
    return calls === 0 || this.pending + calls <= this.maxPending;
  }

  /** Marks the beginning of a publish or of a listener call. `end` must follow. */
  begin(): void {
    this.busy++;
  }

  end(): void {
    if (--this.busy > 0 || this.waiters.length === 0) return;
    const { waiters } = this;
    this.waiters = [];
    for (const waiter of waiters) waiter();
  }

  /** As `end`, for a call that was also counted in `pending`. */
  endPending(): void {
    this.pending--;
    this.end();
  }

  /** Calls back in the very moment that nothing is under way, which may be now. */
  onIdle(callback: () => void): void {
    if (this.busy === 0) callback();
    else this.waiters.push(callback);
  }
}
