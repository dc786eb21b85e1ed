import { collect, hears, invoke, overflowToCycle, throwAny, type Wait } from '../../core/extension.js';
import { FAIL_FAST, type ExceptionHandler } from '../../core/index.js';
import { ApplicationEvent, isPublishedThenable } from '../application-event.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { labelling, type ContextState } from './context-state.js';
import { PendingCall, type Publish } from './pending-call.js';
import { handOff, inTaskScope } from './task-executor.js';
import { warnIfLazy, warnOfClass } from './warnings.js';
import type { Claims } from './workload.js';

/** The method of a listener object. */
export const METHOD = 'onApplicationEvent';

/** The call of one subscriber with one event: its interceptors, the listener, and the events that it returns. */
export class ListenerCall extends PendingCall {
  private conditionFailure: { readonly error: unknown } | undefined = undefined;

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
    // A holder lets a call through only outside its transaction, or after that has ended.
    return settings.holder ? inTaskScope(() => this.callAndFollowUp()) : this.call();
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
    warnIfLazy(value, this.name);
    if (this.subscriber.settings.method === undefined) return undefined;
    const failFast = context.settings.exceptionHandler === FAIL_FAST;
    return publishReturned(value, failFast, (event) => publish.republish(context, event));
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
    const { argument, context, listener } = this;
    if (!context.isIntercepted) return invoke(listener, METHOD, argument);
    if (!hears(listener, METHOD)) return undefined;
    const { name, async, holder } = this.subscriber.settings;
    const call = { name, listener: this.owner, event: argument, async, phase: holder?.phase, delivery: undefined };
    return context.intercept(call, () => {
      const result = invoke(listener, METHOD, argument);
      return isPublishedThenable(result, this.event) ? undefined : result;
    });
  }
}

/**
 * Publishes the events that a decorated method has returned or resolved to. Gives a promise only if it has to wait. If
 * one event fails or is refused, the later events are still published. Only `failFast` or an event cycle stops them.
 */
function publishReturned(result: unknown, failFast: boolean, publish: (event: ApplicationEvent) => Wait): Wait {
  const values: unknown[] = Array.isArray(result) || result instanceof Set ? [...result] : [result];
  values
    .filter((each) => typeof each === 'function' && each.prototype instanceof ApplicationEvent)
    .forEach(warnOfClass);
  const events = values.filter((value) => value instanceof ApplicationEvent).values();
  const errors: unknown[] = [];

  const fail = (error: unknown): void => collect(errors, overflowToCycle(error), failFast);
  const publishRest = (): Wait => {
    for (const event of events) {
      try {
        const published = publish(event);
        if (published) return published.catch(fail).then(publishRest);
      } catch (error) {
        fail(error);
      }
    }
    return void throwAny(errors);
  };
  return publishRest();
}
