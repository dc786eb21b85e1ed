import { isPromise, listenerName, refuse } from '../../base/index.js';
import { Registration } from '../../core/extension.js';
import type { ListenerOptions, ListOptions } from '../../core/index.js';
import { isPublishedThenable, type ApplicationEvent } from '../application-event.js';
import type { ApplicationListenerInfo } from '../application-listener.js';
import type { EventFilter } from './declarations.js';
import type { ListenerMethod } from './listener-methods.js';

/** The method of a listener object. */
export const METHOD = 'onApplicationEvent';

/** How a subscriber is called. */
export interface SubscriberOptions extends ListenerOptions {
  readonly name: string | undefined;
  readonly async: boolean;
}

/** Counts a subscriber's unfinished calls for one class of event. A pending call counts towards `maxPending` too. */
export interface CallCount {
  readonly eventName: string;
  add(change: 1 | -1, isPending?: boolean): void;
}

type Methods = Record<PropertyKey, ((argument: unknown) => unknown) | undefined>;

let created = 0;

/** One pair of selector and listener. */
export class Subscriber extends Registration {
  readonly async: boolean;
  // These are the filter's and the method's. They are copied, as each call reads them.
  readonly unwraps: boolean;
  readonly condition: EventFilter['condition'];
  readonly holder: EventFilter['holder'];
  private readonly object: object | undefined;
  private readonly methodName: ListenerMethod['key'];
  /** The listener, if it is simply called once its condition holds. */
  readonly direct: object | undefined;
  /** The latest counter. It belongs to the context's `Workload`. */
  calls: CallCount | undefined = undefined;
  private knownName: string | undefined;
  private readonly serial = created++;
  private readonly dropsWaitingCalls: boolean;

  /** @param method is set if the listener stands for a decorated method. */
  constructor(
    listener: object,
    readonly filter: EventFilter,
    options: SubscriberOptions,
    list: ListOptions,
    readonly method: ListenerMethod | undefined,
  ) {
    super(listener, options, list);
    // A function's name is slow to read, so that waits until it is needed, unless the listener may be gone by then.
    this.knownName = options.name ?? (options.weak ? listenerName(listener) : undefined);
    this.async = options.async;
    this.holder = filter.holder;
    this.unwraps = filter.unwraps;
    this.condition = filter.condition;
    this.direct = this.async || this.holder || (method && method.filters.length > 1) ? undefined : this.plain;
    this.object = method?.object;
    this.methodName = method?.key;
    // A `once` listener has removed itself by the time that its call waits for the executor.
    this.dropsWaitingCalls = list.skipRemoved === true && !options.once;
  }

  /** Sorts into calling order, across lists. */
  static compare(a: Subscriber, b: Subscriber): number {
    return a.order - b.order || a.serial - b.serial;
  }

  get name(): string {
    return (this.knownName ??= listenerName(this.listener!));
  }

  /** Whether a call that has waited for the executor must be left out. */
  get isSkipped(): boolean {
    return this.dropsWaitingCalls && !this.active;
  }

  /** Calls the listener. It is passed in, as the subscriber may hold it weakly. */
  invoke(listener: object, argument: unknown): unknown {
    // A decorated method is read at each call, so that overrides and wrapping decorators take effect.
    if (this.methodName !== undefined) return (this.object as Methods)[this.methodName]!(argument);
    return typeof listener === 'function' ? listener(argument) : (listener as Methods)[METHOD]?.(argument);
  }

  /** Asks the condition before the listener's turn. A throw counts as false here, and fails the listener in its turn. */
  wouldAccept(argument: unknown, event: ApplicationEvent): boolean {
    const { condition } = this;
    try {
      return condition === undefined || isTrue(condition(argument), event, () => {});
    } catch {
      return false;
    }
  }

  /** The subscriber's entry for `getApplicationListeners`. A weak listener that has been collected has none. */
  describe(): ApplicationListenerInfo[] {
    const { name, filter, async, holder, method } = this;
    const listener = method?.object ?? this.listener;
    return !listener
      ? []
      : [{ name, listener, selector: filter.selector, order: this.order, async, phase: holder?.phase }];
  }
}

/** Whether a condition's result counts as true. Refuses a promise, whose late failure goes to `onRejection`. */
export function isTrue(verdict: unknown, event: ApplicationEvent, onRejection: (error: unknown) => unknown): boolean {
  // A promise is always truthy, so it would pass every event.
  if (!isPromise(verdict) || isPublishedThenable(verdict, event)) return Boolean(verdict);
  Promise.resolve(verdict).catch(onRejection);
  return refuse('a condition to decide synchronously', verdict);
}
