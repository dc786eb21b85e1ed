import { refuse } from '../../core/check/index.js';
import { isPromise } from '../../core/delivery/invocation.js';
import type { ExceptionHandler } from '../../core/errors/exception-handler.js';
import type { ListenerOptions } from '../../core/options/listener-options.js';
import { RegistrationWithOptions } from '../../core/storage/registration.js';
import type { ListenerSubscription } from '../../core/storage/subscription.js';
import type { ApplicationEvent } from '../application-event.js';
import type { ListenerMethod } from '../declaring/listener-methods.js';
import type { PayloadApplicationEvent } from '../payload-application-event.js';
import type { CallHolder } from '../selecting/call-holder.js';
import type { EventFilter } from '../selecting/event-filter.js';

/** What a subscriber hears, and how it is called. */
export interface SubscriberSettings extends EventFilter {
  readonly async: boolean;
  /** Set if the listener stands for a decorated method. */
  readonly method: ListenerMethod | undefined;
  /** In place of the context's handler. */
  readonly handler?: ExceptionHandler;
  /** Runs at the publish, even for a call that is held, and gives what the listener gets. */
  readonly capture?: (event: ApplicationEvent) => unknown;
}

let created = 0;

/** One pair of selector and listener. */
export class Subscriber extends RegistrationWithOptions {
  readonly serial = created++;

  constructor(
    subscription: ListenerSubscription,
    listener: object,
    options: ListenerOptions,
    readonly settings: SubscriberSettings,
    private readonly onRelease: () => void,
  ) {
    super(listener, subscription, options);
  }

  /** What the listener and its condition get. */
  argumentFor(event: ApplicationEvent): unknown {
    return this.settings.unwraps ? (event as PayloadApplicationEvent).payload : event;
  }

  /**
   * Whether the condition, if any, holds.
   *
   * @param onRejection gets the late failure of a condition that is refused for returning a promise.
   */
  accepts(event: ApplicationEvent, onRejection: (error: unknown) => unknown): boolean {
    const { condition } = this.settings;
    if (condition === undefined) return true;
    const verdict = condition(this.argumentFor(event));
    // A promise is always truthy, so it would pass every event.
    if (!isPromise(verdict)) return Boolean(verdict);
    Promise.resolve(verdict).catch(onRejection);
    return refuse('a condition to decide synchronously', verdict);
  }

  override release(): void {
    super.release();
    this.onRelease();
  }
}

/** Whether a listener is async, given what it asks for. The context's default passes over one that cannot be. */
export function isAsync(asked: boolean | undefined, byDefault: boolean, holder: CallHolder | undefined): boolean {
  if (holder?.whyNotAsync === undefined) return asked ?? byDefault;
  if (asked) throw new TypeError(holder.whyNotAsync);
  return false;
}
