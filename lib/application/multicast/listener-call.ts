import { handleRejection, hears, invoke, type Invocation, type Wait } from '../../core/extension.js';
import { FAIL_FAST, type ExceptionHandler } from '../../core/index.js';
import { isPublishedThenable, publishedIn, type ApplicationEvent } from '../application-event.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { Call, type CallOrigin } from './call.js';
import type { ContextState } from './context-state.js';
import { labelling } from './handlers.js';
import { publishReturned } from './publish-returned.js';
import { handOff, inTaskScope } from './task-executor.js';
import { warnIfLazy } from './warnings.js';
import { Workload, type Claims } from './workload.js';

/** The method of a listener object. */
export const METHOD = 'onApplicationEvent';

/** What a listener's call needs of its publish. */
export interface CallingPublish extends CallOrigin {
  readonly claims: Claims;
  /** Starts the call in the manner of this publish, and gives the listener's result. */
  invoke(call: ListenerCall): unknown;
  /** Publishes another event from a context, in the same manner. */
  republish(context: ContextState, event: ApplicationEvent): Wait;
}

/** The call of one subscriber with one event. It is the `Invocation` that a `Delivery` gets. */
export class ListenerCall extends Call implements Invocation {
  /** What the listener gets, as it was at the publish. */
  private readonly argument: unknown;

  constructor(
    private readonly publish: CallingPublish,
    context: ContextState,
    readonly subscriber: Subscriber,
    private readonly listener: object,
  ) {
    super(publish, context);
    this.argument = subscriber.argumentFor(publish.event);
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

  get given(): unknown[] {
    return publishedIn(this.event);
  }

  /** Asks the condition. */
  isWanted(): boolean {
    const { subscriber, event } = this;
    return !subscriber.settings.condition || subscriber.accepts(event, (error) => this.reportLate(error));
  }

  hears(listener: object): boolean {
    return hears(listener, METHOD);
  }

  invoke(): unknown {
    return this.publish.invoke(this);
  }

  /** A holder lets a call through only outside its transaction, or after that has ended. */
  callNow(): unknown {
    return this.subscriber.settings.holder ? inTaskScope(() => this.call()) : this.call();
  }

  /** Hands the call to the executor. */
  callLater(): void {
    const { workload, settings } = this.context;
    const call = async (): Promise<unknown> => (this.subscriber.isSkipped ? undefined : this.call());
    this.publish.claims.defer(workload, this, (share) =>
      handOff(settings.taskExecutor, {
        run: () => this.reportFailureIn(inTaskScope, call),
        refused: (rejection) => this.reportFailure(rejection),
        adopt: (running) => this.adopt(running),
        end: () => Workload.end(share),
      }),
    );
  }

  /** Publishes the events that a decorated method has returned, and gives what counts as the listener's result. */
  followUp(result: unknown): unknown {
    const { context } = this;
    if (result === undefined || isPublishedThenable(result, this.event)) return undefined;
    if (this.subscriber.settings.method === undefined) return (warnIfLazy(result, this.name), result);
    const failFast = context.settings.exceptionHandler === FAIL_FAST;
    return publishReturned(result, this.name, failFast, (event) => this.publish.republish(context, event));
  }

  /** `once` is used up only when a held call is made. */
  protected override isDue(): boolean {
    if (this.subscriber.peek() === undefined || !this.hears(this.listener)) return false;
    this.subscriber.useUpOnce();
    return true;
  }

  protected async resume(): Promise<unknown> {
    return this.subscriber.settings.async ? this.callLater() : this.call();
  }

  protected override reportFailure(outcome: PromiseLike<unknown>): Promise<unknown> {
    return super.reportFailure(handleRejection(outcome, this.listener, this));
  }

  private call(): unknown {
    const { argument } = this;
    if (this.context.interceptors.size === 0) return this.followUp(invoke(this.listener, METHOD, argument));
    if (!this.hears(this.listener)) return undefined;
    const { name, async, holder } = this.subscriber.settings;
    const call = { name, listener: this.owner, event: argument, async, phase: holder?.phase, delivery: undefined };
    const proceed = (): unknown => {
      const result = invoke(this.listener, METHOD, argument);
      return isPublishedThenable(result, this.event) ? undefined : result;
    };
    return this.followUp(this.context.intercept(call, proceed));
  }
}
