import { isPromise, refuse } from '../../base/index.js';
import { RegistrationWithOptions } from '../../core/extension.js';
import type { ListenerOptions, ListOptions } from '../../core/index.js';
import { isPublishedThenable, type ApplicationEvent, type PayloadApplicationEvent } from '../application-event.js';
import type { ApplicationListenerInfo } from '../application-listener.js';
import type { EventFilter } from './declarations.js';
import type { ListenerMethod } from './listener-methods.js';

/** What a subscriber hears, and how it is called. */
export interface SubscriberSettings extends EventFilter {
  readonly name: string;
  readonly async: boolean;
  /** Set if the listener stands for a decorated method. */
  readonly method?: ListenerMethod | undefined;
}

let created = 0;

/** One pair of selector and listener. */
export class Subscriber extends RegistrationWithOptions {
  private readonly serial = created++;
  private readonly dropsWaitingCalls: boolean;
  /** Called when the subscriber has been removed from its list. */
  onRelease: (() => void) | undefined = undefined;

  constructor(
    listener: object,
    readonly settings: SubscriberSettings,
    options: ListenerOptions,
    list: ListOptions = {},
  ) {
    super(listener, options, list);
    // A `once` listener has removed itself by the time that its call waits for the executor.
    this.dropsWaitingCalls = list.skipRemoved === true && !options.once;
  }

  /** Sorts into calling order, across lists. */
  static compare(a: Subscriber, b: Subscriber): number {
    return a.order - b.order || a.serial - b.serial;
  }

  /** Whether the subscriber needs only a direct call, with no holder, condition or option to consult first. */
  get isPlain(): boolean {
    return this.plain !== undefined && this.settings.holder === undefined && this.settings.condition === undefined;
  }

  /** Whether a call that has waited for the executor must be left out. */
  get isSkipped(): boolean {
    return this.dropsWaitingCalls && !this.active;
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
    if (!isPromise(verdict) || isPublishedThenable(verdict, event)) return Boolean(verdict);
    Promise.resolve(verdict).catch(onRejection);
    return refuse('a condition to decide synchronously', verdict);
  }

  /** As `accepts`, but before the listener's turn. A throw counts as false here, and fails the listener in its turn. */
  wouldAccept(event: ApplicationEvent): boolean {
    try {
      return this.accepts(event, () => {});
    } catch {
      return false;
    }
  }

  /** Throws if the listener would hear the event, and its holder forbids publishing the event now. */
  throwObjection(event: ApplicationEvent): void {
    const objection = this.settings.holder?.objection?.(event);
    if (objection && this.wouldAccept(event)) throw objection;
  }

  /** The subscriber's entry for `getApplicationListeners`. A weak listener that has been collected has none. */
  describe(): ApplicationListenerInfo[] {
    const { name, selector, async, holder, method } = this.settings;
    const listener = method?.object ?? this.listener;
    return !listener ? [] : [{ name, listener, selector, order: this.order, async, phase: holder?.phase }];
  }

  override release(): void {
    super.release();
    this.onRelease?.();
  }
}
