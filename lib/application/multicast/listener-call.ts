import { handleRejection } from '../../core/delivery/delivery.js';
import { hears, invoke, type Invocation } from '../../core/delivery/invocation.js';
import { FAIL_FAST, type ExceptionHandler } from '../../core/errors/exception-handler.js';
import { eventClassName, isPublishedThenable, publishedIn, type ApplicationEvent } from '../application-event.js';
import type { CallHolder, Scope } from '../subscribers/deferral.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import type { ConcurrentCalls } from './concurrent-calls.js';
import { labelling, type ContextState } from './context-state.js';
import { publishReturned } from './publish-returned.js';
import { handOff, inTaskScope } from './task-executor.js';
import type { Labelled, Share } from './workload.js';

const METHOD = 'onApplicationEvent';

/** How a publish differs from `publishEvent`. */
export interface PublishMode {
  /** Whether the publish awaits each listener. If so, it calls the async ones itself. */
  readonly awaited: boolean;
  /** Set if an awaited publish starts each listener without waiting for the one before. */
  readonly concurrent?: ConcurrentCalls;
  /**
   * Set for the closing event, which nothing may refuse. It is offered each failure that comes after the publish has
   * returned, and tells whether it has taken it.
   */
  readonly takeLate?: (error: unknown) => boolean;
}

/** What a call needs of the publish that it belongs to. */
export interface CallingPublish {
  readonly event: ApplicationEvent;
  readonly mode: PublishMode;
  readonly shares: Share[];
  /** The same object all along the way, even if the publish is queued. */
  readonly identity: object;
  /** Publishes another event from a context, in the same manner. */
  republish(context: ContextState, event: ApplicationEvent): Promise<unknown> | undefined;
}

/** The call of one subscriber with one event. It has all that the call needs, so it can be kept and made later. */
export class ListenerCall implements Invocation, Labelled {
  private argument: unknown = undefined;

  constructor(
    private readonly publish: CallingPublish,
    private readonly context: ContextState,
    private readonly subscriber: Subscriber,
    private readonly listener: object,
  ) {}

  get handler(): ExceptionHandler {
    return this.subscriber.settings.store ? FAIL_FAST : labelling(this.context.settings.exceptionHandler, this);
  }

  get event(): ApplicationEvent {
    return this.publish.event;
  }

  get given(): unknown[] {
    return publishedIn(this.event);
  }

  /** What was added or registered. */
  get owner(): object {
    return this.subscriber.settings.method?.object ?? this.listener;
  }

  get label(): string {
    return `${this.subscriber.settings.name} on ${eventClassName(this.event)}`;
  }

  /** Asks the condition and, if that holds, settles what the listener gets. */
  prepare(): boolean {
    const { subscriber, event } = this;
    const { condition, store } = subscriber.settings;
    if (condition !== undefined && !subscriber.accepts(event, (error) => this.reportLate(error))) return false;
    this.argument = store === undefined ? subscriber.argumentFor(event) : store.capture(event, this.publish.identity);
    return true;
  }

  hears(listener: object): boolean {
    return hears(listener, METHOD);
  }

  /** Calls the listener now, or hands an async one to the executor. */
  invoke(): unknown {
    const { async, holder } = this.subscriber.settings;
    const { awaited, concurrent } = this.publish.mode;
    if (async && !awaited) return this.callLater();
    if (holder === undefined && concurrent === undefined) return this.callNow();
    // A holder lets a call through only outside its transaction, or after that has ended.
    const call = (): unknown => (holder ? inTaskScope(() => this.callNow()) : this.callNow());
    if (concurrent === undefined) return call();
    const outcome = (async () => call())();
    this.context.workload.waitFor(this, outcome);
    return concurrent.inTurn(outcome);
  }

  adopt(promise: Promise<unknown>): void {
    this.context.workload.waitFor(
      this,
      promise.catch((error) => this.reportLate(error)),
    );
  }

  /** Counts the call as pending, and gives it to a holder. `once` is used up only when the call is made. */
  holdWith(holder: CallHolder): void {
    const { subscriber } = this;
    const make = async (): Promise<unknown> => (subscriber.settings.async ? this.callLater() : this.callNow());
    this.context.workload.defer(this, this.publish.shares, (end) => {
      const endAfter = async (action: () => unknown): Promise<void> => {
        try {
          if (subscriber.peek() === undefined || !this.hears(this.listener)) return;
          subscriber.useUpOnce();
          await action();
        } finally {
          end();
        }
      };
      holder.hold({
        order: subscriber.order,
        make: (scope) => endAfter(() => this.reportFailureIn(scope, make)),
        makeOrReject: () => endAfter(make),
        drop: end,
      });
    });
  }

  private callNow(): unknown {
    const { context } = this;
    const result = context.interceptors.size === 0 ? this.callListener() : this.ownResult(this.callIntercepted());
    if (result === undefined || this.subscriber.settings.method === undefined) return result;
    return publishReturned(result, this.context.settings.exceptionHandler === FAIL_FAST, (event) =>
      this.publish.republish(context, event),
    );
  }

  private callListener(): unknown {
    return this.ownResult(invoke(this.listener, METHOD, this.argument));
  }

  private ownResult(result: unknown): unknown {
    return isPublishedThenable(result, this.event) ? undefined : result;
  }

  private callIntercepted(): unknown {
    const { name, async, holder, store } = this.subscriber.settings;
    const call = { name, listener: this.owner, event: this.argument, async, phase: holder?.phase, delivery: undefined };
    const proceed = (): unknown => this.callListener();
    if (store) return proceed();
    return this.hears(this.listener) ? this.context.intercept(call, proceed) : undefined;
  }

  private callLater(): void {
    const call = async (): Promise<unknown> => (this.subscriber.isSkipped ? undefined : this.callNow());
    this.context.workload.defer(this, this.publish.shares, (end) =>
      handOff(this.context.settings.taskExecutor, {
        run: () => this.reportFailureIn(inTaskScope, call),
        refused: (rejection) => this.reportFailure(rejection),
        adopt: (running) => this.adopt(running),
        end,
      }),
    );
  }

  /** The handlers run in the scope too, unless it is the scope that fails. */
  private reportFailureIn(scope: Scope, call: () => Promise<unknown>): Promise<unknown> {
    try {
      return this.reportFailure(Promise.resolve(scope(() => this.reportFailure(call()))));
    } catch (error) {
      return this.reportFailure(Promise.reject(error));
    }
  }

  /** For a call that its publish does not wait for. The promise never rejects. */
  private reportFailure(outcome: PromiseLike<unknown>): Promise<unknown> {
    return handleRejection(outcome, this.listener, this).catch((error) => this.reportLate(error));
  }

  private async reportLate(error: unknown): Promise<void> {
    if (this.publish.mode.takeLate?.(error)) return;
    await this.context.reportUncaught(error, { listener: this.owner, event: this.event }, this);
  }
}
