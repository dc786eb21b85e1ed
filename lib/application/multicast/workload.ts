import type { CallCount, Subscriber } from '../subscribers/subscriber.js';

/** Counts one context's reserved, waiting and running work, for `maxPending`, `whenIdle` and `close`. */
export class Workload {
  /** How many async and held calls are waiting, running, or reserved by a publish that is under way. */
  pending = 0;
  /** How many publishes and calls are under way. Whoever lowers this calls `wakeIfIdle`. */
  busy = 0;
  /** The tail of a linked list of the counters above 0. A `Set` would make each call of an async function much slower. */
  newest: CallCounter | undefined = undefined;
  private readonly waiters: (() => void)[] = [];

  constructor(readonly maxPending: number) {}

  /** The counter of a subscriber's calls for one class of event. It is kept, so that a call allocates none. */
  counterOf(subscriber: Subscriber, eventName: string): CallCount {
    const { calls } = subscriber;
    if (calls !== undefined && calls.eventName === eventName) return calls;
    return (subscriber.calls = new CallCounter(this, `${subscriber.name} on ${eventName}`, eventName));
  }

  /** Keeps the context from being idle until the promise has settled. `label` names it if `close` runs out of time. */
  waitFor(promise: Promise<unknown>, label?: string): void {
    const counter = new CallCounter(this, label);
    const end = (): void => counter.add(-1);
    void promise.then(end, end);
    counter.add(1);
  }

  /** Whether there is room for that many more calls. */
  fits(count: number): boolean {
    return count === 0 || this.pending + count <= this.maxPending;
  }

  /** Calls back in the very moment that nothing is under way, which may be now. */
  onIdle(callback: () => void): void {
    this.waiters.push(callback);
    this.wakeIfIdle();
  }

  wakeIfIdle(): void {
    if (this.busy === 0 && this.waiters.length > 0) for (const waiter of this.waiters.splice(0)) waiter();
  }

  /** The label of each call that is waiting or running. */
  labels(): string[] {
    const counters = [];
    for (let counter = this.newest; counter; counter = counter.older) counters.push(counter);
    return counters.reverse().flatMap(({ count, label }) => (label ? Array<string>(count).fill(label) : []));
  }
}

/** Counts the unfinished calls that have one label. */
class CallCounter implements CallCount {
  count = 0;
  older: CallCounter | undefined = undefined;
  private newer: CallCounter | undefined = undefined;

  constructor(
    private readonly workload: Workload,
    readonly label: string | undefined,
    readonly eventName = '',
  ) {}

  // One method for both directions: after a stack overflow, there may be no room to compile another.
  add(change: 1 | -1, isPending = false): void {
    const { workload, older, newer } = this;
    this.count += change;
    workload.busy += change;
    if (isPending) workload.pending += change;
    if (this.count === 0) {
      if (older !== undefined) older.newer = newer;
      if (newer !== undefined) newer.older = older;
      else workload.newest = older;
      this.older = undefined;
      this.newer = undefined;
      if (workload.busy === 0) workload.wakeIfIdle();
    } else if (this.count === change) {
      this.older = workload.newest;
      if (this.older !== undefined) this.older.newer = this;
      workload.newest = this;
    }
  }
}
