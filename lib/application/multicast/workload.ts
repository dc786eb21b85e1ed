import type { Wait } from '../../core/extension.js';

/** A listener's call, as far as a message needs to know it. */
export interface Labelled {
  /** For example `Mailer.send on OrderPlaced`. */
  readonly label: string;
}

/** Counts one context's reserved, waiting and running work for `maxPending`, `whenIdle` and `close`. See `Ticket`. */
export class Workload {
  /** How many async and held calls are waiting, running, or reserved by a publish that is under way. */
  pending = 0;
  /** The publishes and calls that are under way. */
  busy = 0;
  /** The tail of a linked list of the calls' tickets. A `Set` would make each call of an async function much slower. */
  newest: Ticket | undefined = undefined;
  private readonly waiters: (() => void)[] = [];

  constructor(readonly maxPending: number) {}

  /** Keeps the context from being idle until the call's promise has settled. */
  waitFor(call: Labelled | undefined, promise: Promise<unknown>): void {
    const ticket = new Ticket(this, call);
    const release = (): void => ticket.release();
    void promise.then(release, release);
    ticket.enter();
  }

  /** Keeps the context from being idle during a plain publish, which needs no ticket until it has to wait. */
  busyWith<A, B>(publish: (a: A, b: B) => Wait, a: A, b: B): Wait {
    this.busy++;
    try {
      return publish(a, b);
    } finally {
      this.busy--;
      this.wakeIfIdle();
    }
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
    const tickets = [];
    for (let ticket = this.newest; ticket; ticket = ticket.older) tickets.push(ticket);
    return tickets.reverse().flatMap(({ busy, call }) => Array<string>(busy).fill(call!.label));
  }
}

/** The share of one call, or of one publish, in a context's `Workload`. A new ticket counts nothing. */
export class Ticket {
  /** How many calls this ticket counts towards `maxPending`. */
  room = 0;
  /** Above 0 while it keeps the context from being idle. */
  busy = 0;
  older: Ticket | undefined = undefined;
  private newer: Ticket | undefined = undefined;

  constructor(
    readonly workload: Workload,
    readonly call?: Labelled,
  ) {}

  /** Runs the action, and releases the tickets if the action throws, even on a stack overflow. */
  static releaseOnError<T>(tickets: readonly Ticket[], action: () => T): T {
    try {
      return action();
    } catch (error) {
      // The counts are corrected before any function is called, as the stack may have no room for a call.
      for (let i = 0; i < tickets.length; i++) {
        const ticket = tickets[i]!;
        ticket.workload.pending -= ticket.room;
        ticket.workload.busy -= ticket.busy;
        ticket.room = 0;
        ticket.busy = 0;
      }
      for (const ticket of tickets) ticket.release();
      throw error;
    }
  }

  /** Keeps the context from being idle. */
  enter(): void {
    const { workload } = this;
    workload.busy++;
    if (this.busy++ > 0 || this.call === undefined) return;
    this.older = workload.newest;
    if (this.older !== undefined) this.older.newer = this;
    workload.newest = this;
  }

  /** Undoes one `enter`. */
  leave(): void {
    if (this.busy === 1) return this.release();
    this.busy--;
    this.workload.busy--;
  }

  /** Takes room for `count` calls, even past `maxPending`. Room that `donor` has reserved is used first. */
  takeRoom(count: number, donor?: Ticket): void {
    const given = Math.min(count, donor?.room ?? 0);
    if (donor) donor.room -= given;
    this.room += count;
    this.workload.pending += count - given;
  }

  /** Gives everything back. Doing so again changes nothing. */
  release(): void {
    const { workload, older, newer } = this;
    workload.pending -= this.room;
    workload.busy -= this.busy;
    this.room = 0;
    this.busy = 0;
    if (older !== undefined) older.newer = newer;
    if (newer !== undefined) newer.older = older;
    if (workload.newest === this) workload.newest = older;
    this.older = undefined;
    this.newer = undefined;
    workload.wakeIfIdle();
  }
}

/** The tickets that one publish has in the workloads of the contexts on its way. */
export class Claims {
  private readonly tickets: Ticket[] = [];

  /** This publish's ticket in the workload, made at first use. */
  in(workload: Workload): Ticket {
    const { tickets } = this;
    return tickets.find((ticket) => ticket.workload === workload) ?? tickets[tickets.push(new Ticket(workload)) - 1]!;
  }

  /** Runs a publish, and releases the tickets when the publish ends. If it returns a promise, that is its end. */
  during(publish: () => Wait): Wait {
    const release = (): undefined => void this.tickets.forEach((ticket) => ticket.release());
    const fail = (error: unknown): Promise<never> => (release(), Promise.reject(error));
    return Ticket.releaseOnError(this.tickets, () => publish()?.then(release, fail) ?? release());
  }

  /** Reserves room before any listener runs, so that no nested publish can take it. Throws if the calls do not fit. */
  reserve(workload: Workload, count: number): void {
    if (workload.fits(count)) return this.in(workload).takeRoom(count);
    throw new RangeError(
      `This event would take the waiting listener calls past maxPending (${workload.maxPending}). ` +
        'Await whenIdle() between bursts, publish less in one transaction, or raise maxPending.',
    );
  }

  /** Moves the reserved room to `successor`, the rest of this publish. If that never runs, `backstop` frees it. */
  handOver(successor: Claims, backstop: Claims): void {
    for (const ticket of this.tickets.filter(({ room }) => room > 0)) {
      const heir = successor.in(ticket.workload);
      backstop.tickets.push(heir);
      heir.takeRoom(ticket.room, ticket);
    }
  }
}
