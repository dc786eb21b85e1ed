import { isPromise, isReference } from '../../base/describe.js';
import { activeCycle, hears, tellHandler, type FailureReport, type Wait } from '../../core/extension.js';
import type { ExceptionHandler } from '../../core/index.js';
import { isPublishedThenable, publishedIn, type ApplicationEvent } from '../application-event.js';
import { isTrue, METHOD, type Subscriber } from '../subscribers/subscriber.js';
import { labelling, type ContextRoute, type ContextState } from './context-state.js';
import { intercept, type Target } from './interceptors.js';
import { checkResult } from './mistakes.js';
import type { Publish, Publisher } from './publish.js';
import { publishReturned } from './returned-events.js';
import * as selfWaits from './self-waits.js';

const { recentWaits, refuseSelfWaits } = selfWaits;

/**
 * The call of one subscriber with one event: its interceptors, the listener, and what becomes of its result or failure.
 * It may outlast its publish: it can be put off, keep running, and fail later.
 */
export class ListenerCall<D extends Publisher = Publisher> implements FailureReport, Target {
  /** What the listener has done behind the interceptors, and whether it may still be called. See `makeForPublisher`. */
  private hasPromise = false;
  private thrown: { readonly cause: unknown } | undefined = undefined;
  private isRefused = false;

  /** @param registered the listener in the subscriber. It is held here, as the subscriber may hold it weakly. */
  constructor(
    readonly publish: Publish<D>,
    readonly route: ContextRoute,
    readonly subscriber: Subscriber,
    readonly registered: object,
  ) {}

  get context(): ContextState {
    return this.route.context;
  }

  get event(): ApplicationEvent {
    return this.publish.event;
  }

  get given(): unknown[] {
    return publishedIn(this.event);
  }

  get name(): string {
    return this.subscriber.name;
  }

  /** For example `Mailer.send on OrderPlaced`. */
  get label(): string {
    return `${this.name} on ${this.route.eventName}`;
  }

  /** What the user added or registered. */
  get listener(): object {
    return this.subscriber.method?.object ?? this.registered;
  }

  get handler(): ExceptionHandler {
    return labelling(this.context.settings.exceptionHandler, this.label);
  }

  /** Whether what the condition has returned counts as true. */
  isWanted(verdict: unknown): boolean {
    return isTrue(verdict, this.event, (error) => this.reportUncaught(error));
  }

  /** Calls the listener through the interceptors, and gives the result. */
  make(): unknown {
    const { interceptors, isIntercepted } = this.context;
    if (!isIntercepted) return this.invokeListener();
    if (!hears(this.registered, METHOD)) return undefined;
    const { name, async, holder } = this.subscriber;
    const event = this.publish.argumentFor(this.subscriber);
    const call = { name, listener: this.listener, event, async, phase: holder?.phase, delivery: undefined };
    return this.refuseWaits(recentWaits.length, intercept(interceptors, call, this));
  }

  /** As `make`, for a publisher that can catch what the call throws, but not what a promise rejects with. */
  makeForPublisher(): unknown {
    const { isIntercepted } = this.context;
    const result = this.make();
    if (result === undefined || !isIntercepted || this.hasPromise) return result;
    return isPromise(result) && !isPublishedThenable(result, this.event) ? this.refuseInterceptor(result) : result;
  }

  /** See `Target`. */
  invoke(): unknown {
    // The publisher has been told that the call failed, and may repeat it.
    if (this.isRefused) return undefined;
    try {
      const result = this.invokeListener();
      if (result === undefined || !isPromise(result)) return result;
      if (!(result instanceof Promise) && isPublishedThenable(result, this.event)) return undefined;
      this.hasPromise = true;
      return result;
    } catch (cause) {
      this.thrown = { cause };
      throw cause;
    }
  }

  /** Gives what there is to wait for after a result. `waits` is how many `recentWaits` there were before the call. */
  examine(result: unknown, waits: number): Wait {
    return this.promiseIn(this.refuseWaits(waits, result));
  }

  /** Sees a result through to its end. The returned events are thus published in the scope of the call. */
  finish(result: unknown): Wait {
    const promise = this.promiseIn(result);
    return promise && this.followPromise(promise);
  }

  /** Counts the call as running until its promise is settled and handled. A failure gives `onFailure`'s result. */
  watch(promise: PromiseLike<unknown>, onFailure: (error: unknown) => unknown = this.lateHandler()): Promise<unknown> {
    const ended = this.followPromise(promise).catch(onFailure);
    this.context.workload.waitFor(ended, this.label);
    return ended;
  }

  /** Tracks a promise that the publish does not wait for. Its failure bypasses the `exceptionHandler`. */
  adopt(promise: Promise<unknown>): void {
    const reported = promise.catch((error) => this.reportUncaught(error));
    this.context.workload.waitFor(reported, this.label);
  }

  /** Handles a failure that no publish waits for: calls the exception handler, and reports its error as uncaught. */
  lateHandler(): (error: unknown) => Promise<void> {
    // An active event cycle is thrown from the outermost publish or fire, and is reported only there.
    const cycle = activeCycle();
    return async (error) => {
      try {
        if (!cycle || error !== cycle) await tellHandler(error, this);
      } catch (thrown) {
        await this.reportUncaught(thrown);
      }
    };
  }

  /** The listener's own promise, or the publish of the events that it has returned. */
  private promiseIn(result: unknown): Wait {
    if (result === undefined || result instanceof Promise) return result;
    if (!isPromise(result)) return this.followUp(result);
    return isPublishedThenable(result, this.event) ? undefined : Promise.resolve(result);
  }

  /** Refuses the waits for the context that the call has begun since there were `count`. Gives `result` back. */
  private refuseWaits(count: number, result: unknown): unknown {
    if (recentWaits.length > count) refuseSelfWaits(count, result, this.name, this.waitingContexts());
    return result;
  }

  private waitingContexts(): ContextState[] {
    const { origin, dispatcher } = this.publish;
    return dispatcher.awaitsListeners ? [this.context, origin] : [this.context];
  }

  private invokeListener(): unknown {
    const { subscriber, registered, publish } = this;
    return this.refuseWaits(recentWaits.length, subscriber.invoke(registered, publish.argumentFor(subscriber)));
  }

  private refuseInterceptor(running: PromiseLike<unknown>): never {
    // The interceptor goes on. An error that the listener has thrown by now is reported once, as the cause.
    const { thrown } = this;
    this.isRefused = true;
    const unlessReported = (error: unknown): unknown => (thrown && error === thrown.cause) || Promise.reject(error);
    this.adopt(this.followPromise(running).catch(unlessReported));
    throw new TypeError(
      `An interceptor has returned a promise for ${this.name}, which has returned none by then, so publishEvent could not ` +
        "throw that listener's error. Make the interceptor a plain function that returns proceed().",
      thrown,
    );
  }

  private followPromise(promise: PromiseLike<unknown>): Promise<unknown> {
    return Promise.resolve(promise).then((value) => (value === undefined ? value : this.followUp(value)));
  }

  private followUp(value: unknown): Wait {
    checkResult(value, this.name);
    return this.subscriber.method && isReference(value) ? publishReturned(value, this) : undefined;
  }

  private reportUncaught(error: unknown): Promise<void> {
    const { context, listener, event, label } = this;
    return this.publish.dispatcher.reportUncaught(context, error, { listener, event }, label);
  }
}
