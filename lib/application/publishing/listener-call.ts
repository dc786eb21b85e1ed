import { handleRejection } from '../../core/delivery/delivery.js';
import { hears, invoke, type Invocation } from '../../core/delivery/invocation.js';
import { FAIL_FAST, type ExceptionHandler } from '../../core/errors/exception-handler.js';
import type { ApplicationEvent } from '../application-event.js';
import type { Subscriber } from '../routing/subscriber.js';
import { handOff } from '../scheduling/hand-off.js';
import { inTaskScope } from '../scheduling/task-scope.js';
import type { CallHolder } from '../selecting/call-holder.js';
import { reportUncaught, type ContextState } from './context-state.js';
import type { Publication } from './publication.js';
import { publishReturned } from './publish-returned.js';

const METHOD = 'onApplicationEvent';

/** The call of one subscriber with one event. It has all that the call needs, so it can be kept and made later. */
export class ListenerCall implements Invocation {
  private argument: unknown = undefined;

  constructor(
    private readonly publication: Publication,
    private readonly context: ContextState,
    private readonly subscriber: Subscriber,
    private readonly listener: object,
  ) {}

  get handler(): ExceptionHandler {
    return this.subscriber.settings.handler ?? this.context.handler;
  }

  get event(): ApplicationEvent {
    return this.publication.event;
  }

  /** For a decorated method, the registered object. */
  get owner(): object | undefined {
    return this.subscriber.settings.method?.object;
  }

  /** Asks the condition and, if that holds, settles what the listener gets. */
  prepare(): boolean {
    const { subscriber, event } = this;
    const { condition, capture } = subscriber.settings;
    if (condition !== undefined && !subscriber.accepts(event, (error) => this.reportLate(error))) return false;
    this.argument = capture === undefined ? subscriber.argumentFor(event) : capture(event);
    return true;
  }

  hears(listener: object): boolean {
    return hears(listener, METHOD);
  }

  /** Calls the listener now, or hands an async one to the executor. */
  invoke(): unknown {
    const { async, holder } = this.subscriber.settings;
    if (!async || this.publication.awaited) {
      // A holder lets a call through only outside its transaction, or after that has ended.
      return holder === undefined ? this.callNow() : inTaskScope(() => this.callNow());
    }
    this.publication.reservation.releaseOne(this.context.calls);
    return this.callLater();
  }

  adopt(promise: Promise<unknown>): void {
    this.context.calls.waitFor(promise.catch((error) => this.reportLate(error)));
  }

  /** Counts the call as pending, and gives it to a holder. `once` is used up only when the call is made. */
  holdWith(holder: CallHolder): void {
    const {
      subscriber,
      context: { calls },
    } = this;
    const endAfter = async (make: () => unknown): Promise<void> => {
      try {
        if (subscriber.peek() === undefined || !this.hears(this.listener)) return;
        subscriber.useUpOnce();
        await make();
      } finally {
        calls.endPending();
      }
    };
    const make = async (): Promise<unknown> => (subscriber.settings.async ? this.callLater() : this.callNow());
    this.publication.reservation.releaseOne(calls);
    holder.hold({
      order: subscriber.order,
      make: (scope) => endAfter(() => this.reportFailureIn(scope, make)),
      makeOrReject: () => endAfter(make),
      drop: () => calls.endPending(),
    });
    calls.pending++;
    calls.busy++;
  }

  private callNow(): unknown {
    const result = invoke(this.listener, METHOD, this.argument);
    if (result === undefined || this.subscriber.settings.method === undefined) return result;
    return publishReturned(result, this.handler === FAIL_FAST, (event) =>
      this.publication.republish(this.context, event),
    );
  }

  private callLater(): void {
    const call = async (): Promise<unknown> => this.callNow();
    const report = (outcome: PromiseLike<unknown>): Promise<unknown> => this.reportFailure(outcome);
    handOff(this.context.executor, this.context.calls, () => this.reportFailureIn(inTaskScope, call), report);
  }

  /** The handlers run in the scope too, unless it is the scope that fails. */
  private reportFailureIn(scope: typeof inTaskScope, call: () => Promise<unknown>): Promise<unknown> {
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
    if (this.publication.options.takeLate?.(error)) return;
    await reportUncaught(this.context, error, { listener: this.owner ?? this.listener, event: this.event });
  }
}
