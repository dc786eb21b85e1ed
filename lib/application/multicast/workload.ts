/** A listener's call, as far as a message needs to know it. */
export interface Labelled {
  /** For example `Mailer.send on OrderPlaced`. */
  readonly label: string;
}

/** What one publish, or one call, has of one context's workload. Only `Workload` changes it. */
export interface Share {
  readonly workload: Workload;
  /** Its room under `maxPending`. */
  pending: number;
  /** Above 0 while it keeps the context from being idle. */
  busy: number;
}

/** All that one context has reserved, waiting and running, for `maxPending`, `whenIdle` and `close`. */
export class Workload {
  /** The async and held calls that are waiting or running, or that a publish under way has made room for. */
  private pending = 0;
  /** The publishes and calls that are under way. */
  private busy = 0;
  private readonly calls = new Map<Share, Labelled>();
  private waiters: (() => void)[] = [];

  constructor(private readonly maxPending: number) {}

  /**
   * Runs `start`, and then gives the shares back, however it has ended. But if it returns something, the work goes on,
   * and must call `end` itself.
   */
  static during<T>(shares: readonly Share[], start: () => T | undefined): T | undefined {
    let goesOn: T | undefined;
    try {
      return (goesOn = start());
    } finally {
      if (goesOn === undefined) {
        // No function is called before the counts are right, as `start` may have run out of stack.
        for (let i = 0; i < shares.length; i++) {
          const share = shares[i]!;
          share.workload.pending -= share.pending;
          share.workload.busy -= share.busy;
          share.pending = 0;
          share.busy = 0;
        }
        for (let i = 0; i < shares.length; i++) shares[i]!.workload.ended(shares[i]!);
      }
    }
  }

  /** Gives the shares back. Doing so again changes nothing. */
  static end(shares: readonly Share[]): void {
    Workload.during(shares, () => undefined);
  }

  /** Moves the room of a publish to the one that will go on in its place. `backstop` gives it back if that never runs. */
  static handOver(from: readonly Share[], to: Share[], backstop: Share[]): void {
    for (const share of from) {
      if (share.pending === 0) continue;
      const successor = share.workload.shareIn(to);
      backstop.push(successor);
      successor.pending = share.pending;
      share.pending = 0;
    }
  }

  /** A share of nothing yet. */
  share(): Share {
    return { workload: this, pending: 0, busy: 0 };
  }

  /** Whether there is room for that many more calls. */
  fits(count: number): boolean {
    return count === 0 || this.pending + count <= this.maxPending;
  }

  /**
   * Takes room for a publish before any listener runs, so that no nested publish can use it.
   *
   * @throws {RangeError} if there is none.
   */
  reserve(publish: Share[], count: number): void {
    if (!this.fits(count)) {
      throw new RangeError(
        `This event would take the waiting listener calls past maxPending (${this.maxPending}). ` +
          'Await whenIdle() between bursts, publish less in one transaction, or raise maxPending.',
      );
    }
    this.take(this.shareIn(publish), count, 0);
  }

  /** Keeps the context from being idle until the publish ends. */
  enter(publish: Share[]): void {
    this.take(this.shareIn(publish), 0, 1);
  }

  /** Gives back a publish's share of this workload, ahead of the others. */
  leave(publish: Share[]): void {
    Workload.end([this.shareIn(publish)]);
  }

  /**
   * Counts a call as pending, in the room that its publish has reserved if there is any left.
   *
   * @param passOn gives the call to whoever will make it and then call `end`. If it throws, the call is not counted.
   */
  defer(call: Labelled, publish: Share[], passOn: (end: () => void) => void): void {
    const reserved = this.shareIn(publish);
    if (reserved.pending > 0) this.take(reserved, -1, 0);
    this.open(call, 1, passOn);
  }

  /** Keeps the context from being idle until the call's promise has settled. */
  waitFor(call: Labelled, promise: Promise<unknown>): void {
    this.open(call, 0, (end) => void promise.then(end, end));
  }

  /** Calls back in the very moment that nothing is under way, which may be now. */
  onIdle(callback: () => void): void {
    if (this.busy === 0) callback();
    else this.waiters.push(callback);
  }

  /** The label of each call that is waiting or running, oldest first. */
  labels(): string[] {
    return [...this.calls].flatMap(([share, call]) => (share.busy > 0 ? call.label : []));
  }

  private open(call: Labelled, pending: number, passOn: (end: () => void) => void): void {
    const shares = [this.share()];
    Workload.during(shares, () => {
      this.take(shares[0]!, pending, 1);
      this.calls.set(shares[0]!, call);
      passOn(() => Workload.end(shares));
      return true;
    });
  }

  private take(share: Share, pending: number, busy: number): void {
    share.pending += pending;
    share.busy += busy;
    this.pending += pending;
    this.busy += busy;
  }

  private shareIn(publish: Share[]): Share {
    for (let i = 0; i < publish.length; i++) if (publish[i]!.workload === this) return publish[i]!;
    return publish[publish.push(this.share()) - 1]!;
  }

  private ended(share: Share): void {
    if (this.calls.size > 0) this.calls.delete(share);
    if (this.busy > 0 || this.waiters.length === 0) return;
    const { waiters } = this;
    this.waiters = [];
    for (const waiter of waiters) waiter();
  }
}
