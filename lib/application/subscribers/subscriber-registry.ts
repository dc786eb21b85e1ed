import { checkSameOptions, isReference, listenerName, refuse } from '../../base/index.js';
import {
  checkAddable,
  checkHears,
  checkRemovable,
  LISTENER_OPTIONS,
  listSettings,
  Registration,
  Registry,
  RegistryMap,
} from '../../core/extension.js';
import type { ListenerOptions, Subscription } from '../../core/index.js';
import type { ApplicationEvent } from '../application-event.js';
import type { ApplicationListenerOptions, Phase } from '../application-listener.js';
import { keysOf, select, type Selector } from '../selector.js';
import { FILTER_OPTIONS, filterOf, noteRegistered } from './declarations.js';
import { isAsync, type CallHolder } from './deferral.js';
import { listenerMethodsOf, type ListenerMethod } from './listener-methods.js';
import { Subscriber, type SubscriberSettings } from './subscriber.js';

const SETTINGS = listSettings();

/** The types of `ApplicationListenerOptions`. */
export const APPLICATION_LISTENER_OPTIONS = { ...LISTENER_OPTIONS, ...FILTER_OPTIONS, async: 'boolean' };

/** Who hears what in one context. */
export class SubscriberRegistry {
  /** The lists of each phase, by the key of the selector. */
  private readonly tables: { readonly phase: Phase | undefined; readonly lists: RegistryMap<object> }[] = [];
  private readonly subscribers = new Set<Subscriber>();
  private readonly byListener = new WeakMap<object, Set<Subscriber>>();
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
    checkHears(listener, 'onApplicationEvent', 'For an object with @EventListener methods, call register(object).');
    const async = isAsync(options.async, this.defaults.async, holder);
    const { order, once, signal, weak, name = listenerName(listener) } = options;
    return this.subscribe(listener, { ...filter, name, async }, { order, once, signal, weak });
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
    const subscribers = [...(this.byListener.get(listener) ?? [])];
    for (const subscriber of subscribers) subscriber.remove();
    return this.objects.remove(listener) || subscribers.length > 0;
  }

  clear(): void {
    this.objects.clear();
    for (const { lists } of this.tables) lists.clear();
  }

  /** Whether anybody listens with exactly that selector. */
  has(selector: Selector): boolean {
    const { key } = select(selector);
    return this.tables.some(({ lists }) => lists.has(key));
  }

  /** Every listener's subscribers, in calling order. */
  toArray(): Subscriber[] {
    return [...this.subscribers].sort(Subscriber.compare);
  }

  /** The subscribers whose selectors match the event, in calling order. Only the matching lists are visited. */
  match(event: ApplicationEvent): Subscriber[] {
    const keys = keysOf(event);
    const all = this.tables.flatMap(({ lists }) => keys.flatMap((key) => lists.snapshot(key) as Subscriber[]));
    return all.sort(Subscriber.compare);
  }

  private isAsync({ async, filters }: ListenerMethod): boolean {
    return isAsync(async, this.defaults.async, filters[0]!.holder);
  }

  private subscribeMethod(method: ListenerMethod): Subscription[] {
    const { object, read } = method;
    // A function for each filter, as two of them may have the same selector with different conditions.
    return method.filters.map((filter) => {
      const settings = { ...filter, name: filter.name ?? method.name, async: this.isAsync(method), method };
      const call = (argument: unknown): unknown => Reflect.apply(read(object) as () => unknown, object, [argument]);
      return this.subscribe(call, settings, { order: method.order });
    });
  }

  private subscribe(listener: object, settings: SubscriberSettings, options: ListenerOptions): Subscription {
    const lists = this.listsOf(settings.holder?.phase);
    const first = lists.find(settings.key, listener) as Subscriber | undefined;
    if (first) checkSameOptions(comparedOptions(first.settings), comparedOptions(settings));
    return lists.add(settings.key, listener, options, () => {
      const siblings = this.byListener.get(listener) ?? new Set();
      this.byListener.set(listener, siblings);
      return this.track(new Subscriber(listener, settings, options, this.defaults), siblings);
    });
  }

  private listsOf(phase: Phase | undefined): RegistryMap<object> {
    let table = this.tables.find((each) => each.phase === phase);
    if (table === undefined) this.tables.push((table = { phase, lists: new RegistryMap(SETTINGS) }));
    return table.lists;
  }

  /** Separate from `subscribe`, so that the `onRelease` closure cannot keep a weak listener alive. */
  private track(subscriber: Subscriber, siblings: Set<Subscriber>): Subscriber {
    this.subscribers.add(subscriber);
    siblings.add(subscriber);
    this.onChange();
    subscriber.onRelease = () => {
      this.subscribers.delete(subscriber);
      siblings.delete(subscriber);
      this.onChange();
    };
    return subscriber;
  }
}

/** What two adds of one listener must agree in, beside the options that every list has. */
function comparedOptions({ condition, async, name, holder }: SubscriberSettings): object {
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
