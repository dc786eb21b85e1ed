import { activeCycle, handleRejection, isPromise, type FailureReport, type Wait } from '../../core/extension.js';
import type { ExceptionHandler } from '../../core/index.js';
import { eventClassName, isPublishedThenable, publishedIn, type ApplicationEvent } from '../application-event.js';
import type { CallHolder, HeldCall, Scope } from '../subscribers/deferral.js';
import type { ContextState } from './context-state.js';
import { Ticket, type Claims, type Labelled } from './workload.js';

/** What a cursor and its calls know of their publish. */
export interface Publish {
  readonly origin: ContextState;
  /** What the user gave: an event, or a payload. */
  readonly published: unknown;
  readonly event: ApplicationEvent;
  /** True for `publishEventAsync`, which calls async listeners without the executor and is never queued. */
  readonly isAwaited: boolean;
  /** Set only for the closing event. Is offered each failure that comes after the publish; returns true to take it. */
  readonly takeLate: ((error: unknown) => boolean) | undefined;
  /** Publishes another event from a context, in the same manner. */
  republish(context: ContextState, event: ApplicationEvent): Wait;
}

/** A call of a listener or a store. It may outlast its publish: it can be held, keep running, and fail later. */
export abstract class PendingCall implements HeldCall, FailureReport, Labelled {
  abstract readonly name: string;
  abstract readonly order: number;
  abstract readonly owner: object;
  abstract readonly handler: ExceptionHandler;
  private held: Ticket | undefined = undefined;

  constructor(
    protected publish: Pick<Publish, 'event' | 'takeLate'>,
    readonly context: ContextState,
  ) {}

  /** Makes the call in its turn and gives its result, or puts it off. */
  abstract start(claims: Claims): unknown;
  /** Makes a call that was held. */
  protected abstract resume(): Promise<unknown>;
  /** Uses what the call has returned or resolved to. Gives a promise only if it has to wait. */
  protected abstract followUp(value: unknown): Wait;

  get event(): ApplicationEvent {
    return this.publish.event;
  }

  get given(): unknown[] {
    return publishedIn(this.event);
  }

  get label(): string {
    return `${this.name} on ${eventClassName(this.event)}`;
  }

  /** The promise to `watch`: the call's own, or the promise of publishing the events that the call has returned. */
  promiseIn(result: unknown): PromiseLike<unknown> | undefined {
    if (result === undefined || result instanceof Promise) return result;
    return isPromise(result) ? (isPublishedThenable(result, this.event) ? undefined : result) : this.followUp(result);
  }

  /** Counts the call as running until its promise is settled and handled. A failure gives `onFailure`'s result. */
  watch(promise: PromiseLike<unknown>, onFailure = this.reportingLate()): Promise<unknown> {
    const ended = this.finish(promise).catch(onFailure);
    this.context.workload.waitFor(this, ended);
    return ended;
  }

  /** Tracks a promise that the publish does not wait for. Its failure bypasses the `exceptionHandler`. */
  adopt(promise: Promise<unknown>): void {
    const reported = promise.catch((error) => this.reportUncaught(error));
    this.context.workload.waitFor(this, reported);
  }

  protected async reportUncaught(error: unknown): Promise<void> {
    if (this.publish.takeLate?.(error)) return;
    await this.context.reportUncaught(error, { listener: this.owner, event: this.event }, this);
  }

  /** Counts the call as pending, and gives it to a holder. */
  holdWith(holder: CallHolder, claims: Claims): undefined {
    this.putOff(claims, (ticket) => {
      this.held = ticket;
      holder.hold(this);
    });
  }

  make(scope: Scope): Promise<void> {
    return this.dropAfter(() => this.runIn(scope, () => this.resume()));
  }

  makeOrReject(): Promise<void> {
    return this.dropAfter(() => this.resume());
  }

  drop(): void {
    this.held!.release();
  }

  /** Passes the value of the call's promise to `followUp`. */
  protected finish(promise: PromiseLike<unknown>): Promise<unknown> {
    return Promise.resolve(promise).then((value) => (value === undefined ? value : this.followUp(value)));
  }

  /** Asked just before a call is made: whether the call is still wanted. */
  protected isDue(): boolean {
    return true;
  }

  /**
   * Counts the call as pending, using the room that its publish has reserved. A call with no reserved room is made even
   * past `maxPending`, as when a listener adds a listener to an ancestor. If `passOn` throws, the call is not counted.
   */
  protected putOff(claims: Claims | undefined, passOn: (ticket: Ticket) => void): void {
    const ticket = new Ticket(this.context.workload, this);
    Ticket.releaseOnError([ticket], () => {
      ticket.takeRoom(1, claims?.in(ticket.workload));
      ticket.enter();
      passOn(ticket);
    });
  }

  /** Makes a deferred call in `scope`, and never rejects. Exception handlers run in `scope` too, unless it fails. */
  protected runIn(scope: Scope, call: () => Promise<unknown>): Promise<unknown> {
    let reported: Promise<unknown> | undefined;
    try {
      const result = scope(() => (reported = this.reportFailure(call())));
      return result === reported ? result : this.reportFailure(result);
    } catch (error) {
      return this.reportFailure(Promise.reject(error));
    }
  }

  protected reportFailure(outcome: PromiseLike<unknown>): Promise<unknown> {
    return Promise.resolve(outcome).catch(this.reportingLate());
  }

  /** Handles a failure that no publish waits for: calls the exception handler, and reports its error as uncaught. */
  private reportingLate(): (error: unknown) => unknown {
    // An active event cycle is thrown from the outermost publish or fire, and is reported only there.
    const cycle = activeCycle();
    return (error) =>
      (cycle && error === cycle) ||
      handleRejection(Promise.reject(error), this.owner, this).catch((thrown) => this.reportUncaught(thrown));
  }

  private async dropAfter(action: () => Promise<unknown>): Promise<void> {
    try {
      if (this.isDue()) await action();
    } finally {
      this.drop();
    }
  }
}
