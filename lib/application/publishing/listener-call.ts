import { printError } from '../../core/base/host.js';
import { handleRejection } from '../../core/delivery/delivery.js';
import type { Invocation } from '../../core/delivery/invocation.js';
import { hears, invoke } from '../../core/delivery/invoke.js';
import { FAIL_FAST, type ExceptionHandler } from '../../core/errors/exception-handler.js';
import type { ApplicationEvent } from '../application-event.js';
import type { Subscriber } from '../routing/subscriber.js';
import { handOff } from '../scheduling/hand-off.js';
import type { ContextState } from './context-state.js';
import type { Publication } from './publication.js';
import { publishReturned } from './publish-returned.js';

const METHOD = 'onApplicationEvent';

/** The call of one subscriber with one event. It has all that the call needs, so it can be kept and made later. */
export class ListenerCall implements Invocation {
  readonly handler: ExceptionHandler;
  readonly event: ApplicationEvent;
  /** For a decorated method, the registered object. */
  readonly owner: object | undefined;

  constructor(
    private readonly publication: Publication,
    private readonly context: ContextState,
    private readonly subscriber: Subscriber,
  ) {
    this.handler = context.handler;
    this.event = publication.event;
    this.owner = subscriber.settings.method?.object;
  }

  hears(listener: object): boolean {
    return hears(listener, METHOD);
  }

  /** Calls the listener now, or hands an async one to the executor. */
  invoke(listener: object): unknown {
    const { publication, context } = this;
    if (!this.subscriber.settings.async || publication.awaited) return this.callNow(listener);
    publication.reservation.releaseOne(context.calls);
    const report = (outcome: PromiseLike<unknown>): Promise<unknown> => this.reportFailure(outcome, listener);
    const callAsync = async (): Promise<unknown> => this.callNow(listener);
    return handOff(context.executor, context.calls, () => report(callAsync()), report);
  }

  adopt(promise: Promise<unknown>): void {
    this.context.calls.waitFor(promise.catch(this.publication.options.reportLate ?? printError));
  }

  private callNow(listener: object): unknown {
    const { context, subscriber } = this;
    const result = invoke(listener, METHOD, subscriber.argumentFor(this.event));
    if (result === undefined || subscriber.settings.method === undefined) return result;
    return publishReturned(result, this.handler === FAIL_FAST, (event) => this.publication.republish(context, event));
  }

  /** For a call that its publish does not wait for. The promise never rejects. */
  private reportFailure(outcome: PromiseLike<unknown>, listener: object): Promise<unknown> {
    return handleRejection(outcome, listener, this).catch(this.publication.options.reportLate ?? printError);
  }
}
