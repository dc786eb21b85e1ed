import { checkSameOptions, refuse } from '../../base/check.js';
import { isReference, listenerName } from '../../base/describe.js';
import {
  checkAddable,
  checkHears,
  checkRemovable,
  LISTENER_OPTIONS,
  listSettings,
  NONE,
  Registration,
  Registry,
} from '../../core/extension.js';
import type { Subscription } from '../../core/index.js';
import type { ApplicationEvent } from '../application-event.js';
import type { ApplicationListenerOptions, Phase } from '../application-listener.js';
import { keysOf, type Selector } from '../selector.js';
import { FILTER_OPTIONS, filterOf, noteRegistered, type EventFilter } from './declarations.js';
import { isAsync, type CallHolder } from './deferral.js';
import { listenerMethodsOf, type ListenerMethod } from './listener-methods.js';
import { METHOD, Subscriber, type SubscriberOptions } from './subscriber.js';

const SETTINGS = listSettings();

/** The types of `ApplicationListenerOptions`. */
export const APPLICATION_LISTENER_OPTIONS = { ...LISTENER_OPTIONS, ...FILTER_OPTIONS, async: 'boolean' };

/** A list that tells of each add and each removal. */
export class ObservedList extends Registry {
  constructor(private readonly onChange: (list: Registry, removed?: Registration) => void) {
    super(SETTINGS);
  }

  override add(...args: Parameters<Registry['add']>): Subscription {
    const subscription = super.add(...args);
    this.onChange(this);
    return subscription;
  }

  override delete(registration: Registration): void {
    super.delete(registration);
    this.onChange(this, registration);
  }
}

/** The subscribers of one selector. Each phase has a list of its own, as a listener may be added in several. */
export type SelectorLists = { readonly phase: Phase | undefined; readonly list: Registry }[];

/** The subscribers of several selectors, in calling order. A single list is not copied. */
export function subscribersIn(selectors: readonly SelectorLists[]): readonly Subscriber[] {
  let all = NONE as readonly Subscriber[];
  for (let i = 0; i < selectors.length; i++) {
    for (let j = 0, lists = selectors[i]!; j < lists.length; j++) {
      const more = lists[j]!.list.snapshot() as readonly Subscriber[];
      if (more.length > 0) all = all.length === 0 ? more : [...all, ...more].sort(Subscriber.compare);
    }
  }
  return all;
}

/** Who hears what in one context. */
export class SubscriberRegistry {
  private readonly bySelector = new WeakMap<object, SelectorLists>();
  /** Every list that is not empty. Empty ones leave in bulk: V8 is slow to delete and add one key over and over. */
  private readonly inUse = new Set<Registry>();
  private sweepAt = 0;
  /** The first `remove` builds this index, so that a program which only disposes does not pay for it. */
  private byListener: WeakMap<object, Set<Subscriber>> | undefined = undefined;
  private readonly objects = new Registry(SETTINGS);

  /** @param onChange called when a subscriber has come or gone. */
  constructor(
    private readonly defaults: { readonly async: boolean; readonly skipRemoved: boolean },
    private readonly onChange: () => void,
  ) {}

  /** Registers a listener for a selector. The caller has checked the types of the options. */
  add(
    selector: Selector,
    listener: unknown,
    options: ApplicationListenerOptions<never>,
    holder?: CallHolder,
  ): Subscription {
    const filter = filterOf(selector, options, holder);
    checkAddable(listener);
    checkHears(listener, METHOD, 'For an object with @EventListener methods, call register(object).');
    const async = isAsync(options.async, this.defaults.async, holder);
    const { order, once, signal, weak, name } = options;
    return this.subscribe(listener, filter, { name, async, order, once, signal, weak });
  }

  /** Subscribes the object's decorated methods, under one subscription. */
  register(object: object): Subscription {
    const methods = isReference(object) ? listenerMethodsOf(object) : [];
    if (methods.length === 0) refuse('a constructed object with an @EventListener method', object);
    // Checked first, so that a method that is refused throws before any other method is registered.
    for (const method of methods) {
      const current = method.read(object);
      if (typeof current === 'function') checkAddable(current);
      this.isAsync(method);
    }
    const subscription = this.objects.add(object, undefined, () => {
      const parts = methods.flatMap((method) => this.subscribeMethod(method));
      return new RegisteredObject(object, parts);
    });
    noteRegistered(object, undefined, subscription.dispose);
    return subscription;
  }

  /** Removes all of a listener's subscribers, and tells whether it had any. */
  remove(listener: unknown): boolean {
    checkRemovable(listener);
    if (this.byListener === undefined) {
      this.byListener = new WeakMap();
      for (const subscriber of this.toArray()) this.index(subscriber);
    }
    const subscribers = [...(this.byListener.get(listener) ?? [])];
    for (const subscriber of subscribers) subscriber.remove();
    return this.objects.remove(listener) || subscribers.length > 0;
  }

  clear(): void {
    this.objects.clear();
    for (const list of this.inUse) list.clear();
  }

  /** Whether anybody listens with the selector that has this key. */
  has(key: object): boolean {
    return this.bySelector.get(key)?.some(({ list }) => list.size > 0) === true;
  }

  /** Every listener's subscribers, in calling order. */
  toArray(): Subscriber[] {
    return [...this.inUse].flatMap((list) => list.snapshot() as Subscriber[]).sort(Subscriber.compare);
  }

  /** The lists of every selector that matches the event. Later subscribers show in them too. */
  listsFor(event: ApplicationEvent): SelectorLists[] {
    return keysOf(event).map((key) => this.listsOf(key));
  }

  private isAsync({ async, filters }: ListenerMethod): boolean {
    return isAsync(async, this.defaults.async, filters[0]!.holder);
  }

  private subscribeMethod(method: ListenerMethod): Subscription[] {
    const { object, read, name, order } = method;
    // A function for each filter, as two of them may have the same selector with different conditions.
    return method.filters.map((filter) => {
      const call = (argument: unknown): unknown => Reflect.apply(read(object) as () => unknown, object, [argument]);
      return this.subscribe(call, filter, { name: filter.name ?? name, async: this.isAsync(method), order }, method);
    });
  }

  private subscribe(
    listener: object,
    filter: EventFilter,
    options: SubscriberOptions,
    method?: ListenerMethod,
  ): Subscription {
    const list = this.listOf(filter);
    const first = list.find(listener) as Subscriber | undefined;
    const name = first && (options.name ?? listenerName(listener));
    if (first) checkSameOptions(compared(first.filter, first), compared(filter, { ...options, name }));
    const { order, once, signal, weak } = options;
    const hasAny = order !== undefined || once || signal !== undefined || weak;
    const create = (): Subscriber => this.index(new Subscriber(listener, filter, options, this.defaults, method));
    return list.add(listener, hasAny ? { order, once, signal, weak } : undefined, create);
  }

  private listOf({ key, holder }: EventFilter): Registry {
    const lists = this.listsOf(key);
    for (const { phase, list } of lists) if (phase === holder?.phase) return list;
    const list = new ObservedList(this.noteChange);
    lists.push({ phase: holder?.phase, list });
    return list;
  }

  private listsOf(key: object): SelectorLists {
    return this.bySelector.get(key) ?? this.bySelector.set(key, []).get(key)!;
  }

  private index(subscriber: Subscriber): Subscriber {
    const { listener } = subscriber;
    if (listener) this.byListener?.set(listener, (this.byListener.get(listener) ?? new Set()).add(subscriber));
    return subscriber;
  }

  private readonly noteChange = (list: Registry, removed?: Registration): void => {
    if (list.size === 1 && this.inUse.add(list).size > this.sweepAt) {
      for (const each of this.inUse) if (each.size === 0) this.inUse.delete(each);
      this.sweepAt = 2 * this.inUse.size + 16;
    }
    if (removed) this.byListener?.get(removed.listener!)?.delete(removed as Subscriber);
    this.onChange();
  };
}

/** What two adds of one listener must agree in, beside the options that every list has. */
function compared({ condition, holder }: EventFilter, { name, async }: SubscriberOptions): object {
  return { condition, async, name, ...holder?.options };
}

/** Ties the subscribers of a registered object to its one registration. */
class RegisteredObject extends Registration {
  constructor(
    object: object,
    private readonly parts: Subscription[],
  ) {
    super(object);
  }

  override release(): void {
    for (const part of this.parts) part.dispose();
  }
}
