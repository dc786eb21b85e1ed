import { printError } from '../../core/base/host.js';
import { refuse } from '../../core/check/index.js';
import { isPromise } from '../../core/delivery/invoke.js';
import type { ListenerOptions } from '../../core/options/listener-options.js';
import { RankedGuard } from '../../core/storage/ranked-guard.js';
import type { Subscription } from '../../core/storage/subscription.js';
import type { ApplicationEvent } from '../application-event.js';
import type { Interest, ListenerMethod } from '../declaring/declarations.js';
import type { PayloadApplicationEvent } from '../payload-application-event.js';

/** How a listener is bound to a selector. */
export interface Terms extends Interest {
  readonly async: boolean;
  /** Set if the listener stands for a decorated method. */
  readonly method: ListenerMethod | undefined;
}

/** One pair of selector and listener. */
export class Binding extends RankedGuard {
  constructor(
    subscription: Subscription,
    listener: object,
    options: ListenerOptions,
    readonly terms: Terms,
    private readonly onRelease: () => void,
  ) {
    super(subscription, listener, options);
  }

  /** What the listener and its condition get. */
  argumentFor(event: ApplicationEvent): unknown {
    return this.terms.unwraps ? (event as PayloadApplicationEvent).payload : event;
  }

  /** Whether the condition, if any, holds. */
  accepts(event: ApplicationEvent): boolean {
    const { condition } = this.terms;
    if (condition === undefined) return true;
    const verdict = condition(this.argumentFor(event));
    // A promise is always truthy, so it would pass every event.
    if (!isPromise(verdict)) return Boolean(verdict);
    // The caller gets the TypeError. A late failure should neither be lost nor end the process.
    Promise.resolve(verdict).catch(printError);
    return refuse('a condition to decide synchronously', verdict);
  }

  override release(): void {
    super.release();
    this.onRelease();
  }
}
