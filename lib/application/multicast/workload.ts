/** A listener's call, as far as a message needs to know it. */
export interface Labelled {
  /** For example `Mailer.send on OrderPlaced`. */
  readonly label: string;
}

/** What one publish, or one call, has of one context's workload. Only this file changes it. */
export interface Share {
  readonly workload: Workload;
  readonly call: Labelled | undefined;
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
  private readonly calls = new Set<Share>();
  private readonly waiters: (() => void)[] = [];

  constructor(private readonly maxPending: number) {}

  /** Runs `start`, and then gives the shares back. But if it returns something, the work goes on, and must `end` them. */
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
        for (let i = 0; i < shares.length; i++) shares[i]!.workload.ended(shares[i]);
      }
    }
  }

  /** Gives the shares back. Doing so again changes nothing. */
  static end(...shares: Share[]): void {
    Workload.during(shares, () => undefined);
  }

  /** Keeps the context from being idle during a publish that needs no share, as it puts nothing off. */
  busyWith<A extends unknown[], R>(publish: (...args: A) => R, ...args: A): R {
    this.busy++;
    try {
      return publish(...args);
    } finally {
      this.busy--;
      if (this.waiters.length > 0) this.ended();
    }
  }

  /** Whether there is room for that many more calls. */
  fits(count: number): boolean {
    return count === 0 || this.pending + count <= this.maxPending;
  }

  /** Throws a `RangeError` unless there is. */
  checkRoom(count: number): void {
    if (this.fits(count)) return;
    throw new RangeError(
      `This event would take the waiting listener calls past maxPending (${this.maxPending}). ` +
        'Await whenIdle() between bursts, publish less in one transaction, or raise maxPending.',
    );
  }

  /** Adds to a share. */
  take(share: Share, pending: number, busy: number): void {
    share.pending += pending;
    share.busy += busy;
    this.pending += pending;
    this.busy += busy;
  }

  /** Counts a call. `passOn` gives its share to whoever will `end` it. If that throws, the call is not counted. */
  open(call: Labelled, pending: number, passOn: (share: Share) => void): void {
    const share = { workload: this, call, pending: 0, busy: 0 };
    Workload.during([share], () => {
      this.take(share, pending, 1);
      this.calls.add(share);
      passOn(share);
      return true;
    });
  }

  /** Keeps the context from being idle until the call's promise has settled. */
  waitFor(call: Labelled, promise: Promise<unknown>): void {
    this.open(call, 0, (share) => {
      const end = (): void => Workload.end(share);
      void promise.then(end, end);
    });
  }

  /** Calls back in the very moment that nothing is under way, which may be now. */
  onIdle(callback: () => void): void {
    if (this.busy === 0) callback();
    else this.waiters.push(callback);
  }

  /** The label of each call that is waiting or running, oldest first. */
  labels(): string[] {
    return [...this.calls].flatMap(({ busy, call }) => (busy > 0 ? call!.label : []));
  }

  private ended(share?: Share): void {
    if (share?.call) this.calls.delete(share);
    if (this.busy === 0 && this.waiters.length > 0) for (const waiter of this.waiters.splice(0)) waiter();
  }
}

/** The shares that one publish has in the workloads of the contexts on its way. */
export class Claims {
  private readonly shares: Share[];

  constructor(origin: Workload) {
    this.shares = [{ workload: origin, call: undefined, pending: 0, busy: 0 }];
  }

  /** See `Workload.during`. */
  during<T>(start: () => T | undefined): T | undefined {
    return Workload.during(this.shares, start);
  }

  end(): void {
    Workload.end(...this.shares);
  }

  /** Takes room before any listener runs, so that no nested publish can use it. Throws if there is none. */
  reserve(workload: Workload, count: number): void {
    workload.checkRoom(count);
    workload.take(this.shareOf(workload), count, 0);
  }

  /** Keeps a context from being idle until the publish leaves it or ends. */
  enter(workload: Workload): void {
    workload.take(this.shareOf(workload), 0, 1);
  }

  leave(workload: Workload): void {
    Workload.end(this.shareOf(workload));
  }

  /**
   * Counts a call as pending, in the room that was reserved if there is any left. A call that could not be foreseen, as when
   * a listener adds another to an ancestor, is made even past the limit. See `Workload.open`.
   */
  defer(workload: Workload, call: Labelled, passOn: (share: Share) => void): void {
    const reserved = this.shareOf(workload);
    if (reserved.pending > 0) workload.take(reserved, -1, 0);
    workload.open(call, 1, passOn);
  }

  /** Moves the room to the publish that will go on in this one's place. `backstop` gives it back if that never runs. */
  handOver(successor: Claims, backstop: Claims): void {
    for (const share of this.shares.filter(({ pending }) => pending > 0)) {
      const inherited = successor.shareOf(share.workload);
      backstop.shares.push(inherited);
      inherited.pending = share.pending;
      share.pending = 0;
    }
  }

  private shareOf(workload: Workload): Share {
    const { shares } = this;
    for (let i = 0; i < shares.length; i++) if (shares[i]!.workload === workload) return shares[i]!;
    return shares[shares.push({ workload, call: undefined, pending: 0, busy: 0 }) - 1]!;
  }
}
