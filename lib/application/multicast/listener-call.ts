import { className, isPromise } from '../../base/index.js';
import {
  activeCycle,
  collect,
  tellHandler,
  hears,
  invoke,
  overflowToCycle,
  throwAny,
  type FailureReport,
  type Wait,
} from '../../core/extension.js';
import { FAIL_FAST, type ExceptionHandler } from '../../core/index.js';
import { ApplicationEvent, eventClassName, isPublishedThenable, publishedIn } from '../application-event.js';
import type { CallHolder, HeldCall, Scope } from '../subscribers/deferral.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { labelling, type ContextState } from './context-state.js';
import { checkEvent, checkResult, isPlainObject } from './mistakes.js';
import type { Publish } from './publish.js';
import { recentWaits, refuseSelfWaits } from './self-waits.js';
import { handOff, inTaskScope } from './task-executor.js';
import { Ticket, type Claims, type Labelled } from './workload.js';

/** The method of a listener object. */
export const METHOD = 'onApplicationEvent';

/**
 * The call of one subscriber with one event: its interceptors, the listener, and the events that it returns. It may
 * outlast its publish: it can be held, keep running, and fail later.
 */
export class ListenerCall implements HeldCall, FailureReport, Labelled {
  private held: Ticket | undefined = undefined;
  private conditionFailure: { readonly error: unknown } | undefined = undefined;
  /** Whether the publisher can catch what the call throws, but not what its promise rejects with. */
  private mustThrow = false;

  /** @param argument what the listener gets, as it was at the publish. */
  constructor(
    private readonly publish: Publish,
    readonly context: ContextState,
    private readonly subscriber: Subscriber,
    private readonly registered: object,
    private readonly argument: unknown,
  ) {}

  get event(): ApplicationEvent {
    return this.publish.event;
  }

  get given(): unknown[] {
    return publishedIn(this.event);
  }

  get label(): string {
    return `${this.name} on ${eventClassName(this.event)}`;
  }

  get name(): string {
    return this.subscriber.settings.name;
  }

  get order(): number {
    return this.subscriber.order;
  }

  get listener(): object {
    return this.subscriber.settings.method?.object ?? this.registered;
  }

  get handler(): ExceptionHandler {
    return labelling(this.context.settings.exceptionHandler, this);
  }

  /** Asks the condition. If it throws, gives `undefined`, and `start` rethrows the error as the listener's. */
  isWanted(): boolean | undefined {
    const { subscriber } = this;
    try {
      return !subscriber.settings.condition || subscriber.accepts(this.event, (error) => this.reportUncaught(error));
    } catch (error) {
      this.conditionFailure = { error };
      return undefined;
    }
  }

  /** Makes the call in its turn and gives its result, or puts it off. */
  start(claims: Claims): unknown {
    const { plain, settings } = this.subscriber;
    if (this.conditionFailure) throw this.conditionFailure.error;
    if (plain === undefined && !this.isDue()) return undefined;
    if (settings.async && !this.publish.isAwaited) return this.callLater(claims);
    this.mustThrow = !this.publish.isAwaited && !this.publish.takeLate;
    // A holder lets a call through only outside its transaction, or after that has ended.
    if (settings.holder === undefined) return this.call();
    return (this.publish.isAwaited ? settings.holder.outside : inTaskScope)(() => this.callAndFollowUp());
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

  private async reportUncaught(error: unknown): Promise<void> {
    if (this.publish.takeLate?.(error)) return;
    await this.context.reportUncaught(error, { listener: this.listener, event: this.event }, this);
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

  /** Uses up `once` only when the call is made, so a held call that is dropped does not use it up. */
  private isDue(): boolean {
    if (this.subscriber.peek() === undefined || !hears(this.registered, METHOD)) return false;
    this.subscriber.useUpOnce();
    return true;
  }

  /** Makes a call that was held. */
  private async resume(): Promise<unknown> {
    return this.subscriber.settings.async ? this.callLater(undefined) : this.callAndFollowUp();
  }

  /** Passes the value of the call's promise to `followUp`. */
  private finish(promise: PromiseLike<unknown>): Promise<unknown> {
    return Promise.resolve(promise).then((value) => (value === undefined ? value : this.followUp(value)));
  }

  /** Publishes the events that a decorated method has returned. */
  private followUp(value: unknown): Wait {
    const { context, publish } = this;
    checkResult(value, this.name);
    if (this.subscriber.settings.method === undefined) return undefined;
    const failFast = context.settings.exceptionHandler === FAIL_FAST;
    return publishReturned(value, failFast, (each) =>
      each instanceof ApplicationEvent ? publish.republish(context, each) : this.checkIgnored(each),
    );
  }

  /** Refuses a returned value that is not published, though it was surely meant to be. */
  private checkIgnored(value: unknown): undefined {
    if (typeof value === 'function' && value.prototype instanceof ApplicationEvent) checkEvent(value);
    if (typeof value !== 'object' || value === null || isPlainObject(value)) return;
    if (value === this.listener || this.given.includes(value) || !this.context.selects(value, true)) return;
    throw new TypeError(
      `The listener ${this.name} has returned an instance of ${className(value)}, which has listeners but is no ` +
        'ApplicationEvent, and so is not published. Call publishEvent with it, or return nothing.',
    );
  }

  private callLater(claims: Claims | undefined): void {
    const { subscriber } = this;
    const call = async (): Promise<unknown> =>
      subscriber.plain === undefined && subscriber.isSkipped ? undefined : this.callAndFollowUp();
    this.putOff(claims, (ticket) =>
      handOff(this.context.settings.taskExecutor, {
        run: () => this.runIn(inTaskScope, call),
        refused: (rejection) => this.reportFailure(rejection),
        adopt: (running) => this.adopt(running),
        end: () => ticket.release(),
      }),
    );
  }

  /** For a call that runs in a scope of its own. The listener's returned events are published in that scope too. */
  private callAndFollowUp(): Wait {
    const promise = this.promiseIn(this.call());
    return promise && this.finish(promise);
  }

  private call(): unknown {
    if (!this.context.isIntercepted) return this.invoke();
    return hears(this.registered, METHOD) ? this.refusingSelfWaits(() => this.callIntercepted()) : undefined;
  }

  private invoke(): unknown {
    return this.refusingSelfWaits(() => invoke(this.registered, METHOD, this.argument));
  }

  private refusingSelfWaits(call: () => unknown): unknown {
    const waits = recentWaits.length;
    const result = call();
    if (recentWaits.length > waits) {
      const { origin, isAwaited } = this.publish;
      refuseSelfWaits(waits, result, this.name, isAwaited ? [this.context, origin] : [this.context]);
    }
    return result;
  }

  private callIntercepted(): unknown {
    const { name, async, holder } = this.subscriber.settings;
    let hasPromise = false;
    let isRefused = false;
    let thrown: { readonly cause: unknown } | undefined;
    const result = this.context.intercept({
      call: { name, listener: this.listener, event: this.argument, async, phase: holder?.phase, delivery: undefined },
      invoke: () => {
        // The publisher has been told that the call failed, and may repeat it.
        if (isRefused) return undefined;
        try {
          const returned = this.invoke();
          if (isPublishedThenable(returned, this.event)) return undefined;
          hasPromise ||= isPromise(returned);
          return returned;
        } catch (cause) {
          thrown = { cause };
          throw cause;
        }
      },
      adopt: (promise) => this.adopt(promise),
    });
    if (!this.mustThrow || hasPromise || !isPromise(result) || isPublishedThenable(result, this.event)) return result;
    // The interceptor goes on. An error that the listener has thrown by now is reported once, as the cause.
    const reported = thrown;
    isRefused = true;
    this.adopt(this.finish(result).catch((error) => (reported && error === reported.cause) || Promise.reject(error)));
    throw new TypeError(
      `An interceptor has returned a promise for ${name}, which has returned none by then, so publishEvent could not throw ` +
        "that listener's error. Make the interceptor a plain function that returns proceed().",
      reported,
    );
  }

  /**
   * Counts the call as pending, using the room that its publish has reserved. A call with no reserved room is made even
   * past `maxPending`, as when a listener adds a listener to an ancestor. If `passOn` throws, the call is not counted.
   */
  private putOff(claims: Claims | undefined, passOn: (ticket: Ticket) => void): void {
    const ticket = new Ticket(this.context.workload, this);
    Ticket.releaseOnError([ticket], () => {
      ticket.takeRoom(1, claims?.in(ticket.workload));
      ticket.enter();
      passOn(ticket);
    });
  }

  /** Makes a deferred call in `scope`, and never rejects. Exception handlers run in `scope` too, unless it fails. */
  private runIn(scope: Scope, call: () => Promise<unknown>): Promise<unknown> {
    let reported: Promise<unknown> | undefined;
    try {
      const result = scope(() => (reported = this.reportFailure(call())));
      return result === reported ? result : this.reportFailure(result);
    } catch (error) {
      return this.reportFailure(Promise.reject(error));
    }
  }

  private reportFailure(outcome: PromiseLike<unknown>): Promise<unknown> {
    return Promise.resolve(outcome).catch(this.reportingLate());
  }

  /** Handles a failure that no publish waits for: calls the exception handler, and reports its error as uncaught. */
  private reportingLate(): (error: unknown) => unknown {
    // An active event cycle is thrown from the outermost publish or fire, and is reported only there.
    const cycle = activeCycle();
    return (error) =>
      (cycle && error === cycle) ||
      Promise.reject(error)
        .catch((failure) => tellHandler(failure, this))
        .catch((thrown) => this.reportUncaught(thrown));
  }

  private async dropAfter(action: () => Promise<unknown>): Promise<void> {
    try {
      if (this.isDue()) await action();
    } finally {
      this.drop();
    }
  }
}

/**
 * Publishes the events that a decorated method has returned or resolved to. Gives a promise only if it has to wait. If
 * one event fails or is refused, the later events are still published. Only `failFast` or an event cycle stops them.
 */
function publishReturned(result: unknown, failFast: boolean, publish: (value: unknown) => Wait): Wait {
  const values = (Array.isArray(result) || result instanceof Set ? [...result] : [result]).values();
  const errors: unknown[] = [];

  const fail = (error: unknown): void => collect(errors, overflowToCycle(error), failFast);
  const publishRest = (): Wait => {
    for (const value of values) {
      try {
        const published = publish(value);
        if (published) return published.catch(fail).then(publishRest);
      } catch (error) {
        fail(error);
      }
    }
    return void throwAny(errors);
  };
  return publishRest();
}
