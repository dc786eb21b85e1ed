import {
  className,
  collect,
  hears,
  invoke,
  isPromise,
  overflowToCycle,
  throwAny,
  type Wait,
} from '../../core/extension.js';
import { FAIL_FAST, type ExceptionHandler } from '../../core/index.js';
import { ApplicationEvent, isPublishedThenable } from '../application-event.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { labelling, type ContextState } from './context-state.js';
import { checkEvent, checkResult, isPlainObject } from './mistakes.js';
import { PendingCall, type Publish } from './pending-call.js';
import { recentWaits, refuseSelfWaits } from './self-waits.js';
import { handOff, inTaskScope } from './task-executor.js';
import type { Claims } from './workload.js';

/** The method of a listener object. */
export const METHOD = 'onApplicationEvent';

/** The call of one subscriber with one event: its interceptors, the listener, and the events that it returns. */
export class ListenerCall extends PendingCall {
  private conditionFailure: { readonly error: unknown } | undefined = undefined;
  /** Whether the publisher can catch what the call throws, but not what its promise rejects with. */
  private mustThrow = false;

  /** @param argument what the listener gets, as it was at the publish. */
  constructor(
    protected override readonly publish: Publish,
    context: ContextState,
    private readonly subscriber: Subscriber,
    private readonly listener: object,
    private readonly argument: unknown,
  ) {
    super(publish, context);
  }

  get name(): string {
    return this.subscriber.settings.name;
  }

  get order(): number {
    return this.subscriber.order;
  }

  get owner(): object {
    return this.subscriber.settings.method?.object ?? this.listener;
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

  /** Uses up `once` only when the call is made, so a held call that is dropped does not use it up. */
  protected override isDue(): boolean {
    if (this.subscriber.peek() === undefined || !hears(this.listener, METHOD)) return false;
    this.subscriber.useUpOnce();
    return true;
  }

  protected async resume(): Promise<unknown> {
    return this.subscriber.settings.async ? this.callLater(undefined) : this.callAndFollowUp();
  }

  /** Publishes the events that a decorated method has returned. */
  protected followUp(value: unknown): Wait {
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
    if (value === this.owner || this.given.includes(value) || !this.context.selects(value, true)) return;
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
    return hears(this.listener, METHOD) ? this.refusingSelfWaits(() => this.callIntercepted()) : undefined;
  }

  private invoke(): unknown {
    return this.refusingSelfWaits(() => invoke(this.listener, METHOD, this.argument));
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
      call: { name, listener: this.owner, event: this.argument, async, phase: holder?.phase, delivery: undefined },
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
