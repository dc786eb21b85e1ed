import { isReference, listenerName } from '../../core/base/describe.js';
import { checkHears } from '../../core/check/hears.js';
import { checkListener, refuse } from '../../core/check/index.js';
import { listSettings } from '../../core/options/list-options.js';
import { LISTENER_OPTIONS, type ListenerOptions } from '../../core/options/listener-options.js';
import { Registration } from '../../core/storage/registration.js';
import { RegistryMap } from '../../core/storage/registry-map.js';
import { Registry } from '../../core/storage/registry.js';
import { ListenerSubscription, type Subscription } from '../../core/storage/subscription.js';
import { ApplicationEvent } from '../application-event.js';
import type { ApplicationListenerOptions, Phase } from '../application-listener.js';
import { keysOf, kindOf, select, type Selector } from '../selector.js';
import { FILTER_OPTIONS, filterOf } from './declarations.js';
import { isAsync, type CallHolder, type EventStore } from './deferral.js';
import { listenerMethodsOf, type ListenerMethod } from './listener-methods.js';
import { Subscriber, type SubscriberSettings } from './subscriber.js';

const SETTINGS = listSettings();

/** The types of `ApplicationListenerOptions`. */
export const APPLICATION_LISTENER_OPTIONS = { ...LISTENER_OPTIONS, ...FILTER_OPTIONS, async: 'boolean' };

/** The subscribers whose selectors match one kind of event, in calling order. */
export interface Matches {
  readonly all: readonly Subscriber[];
  /** Those whose calls may come after the publish has returned. */
  readonly deferred: readonly Subscriber[];
}

/** Who hears what in one context. */
export class SubscriberRegistry {
  /** The lists of each phase, by the key of the selector. */
  private readonly tables: { readonly phase: Phase | undefined; readonly lists: RegistryMap<object> }[] = [];
  private readonly subscribers = new Set<Subscriber>();
  private readonly subscriptionsByListener = new WeakMap<object, Set<Subscription>>();
  private readonly objects = new Registry(SETTINGS);
  /** They stay when all else is cleared. */
  private readonly stores: Subscriber[] = [];
  /** The matches of each kind of event. Any change drops it all: filling it again visits only the lists that match. */
  private cache: WeakMap<object, Matches> | undefined = undefined;
  private deferredCount = 0;

  constructor(private readonly defaults: { readonly async: boolean; readonly skipRemoved: boolean }) {}

  /** Whether any subscriber is async, or may have its calls held. */
  get hasDeferred(): boolean {
    return this.deferredCount > 0;
  }

  /** Registers a listener for a selector. The caller has checked the types of the options. */
  add(
    selector: Selector,
    listener: unknown,
    options: ApplicationListenerOptions<never>,
    holder?: CallHolder,
  ): Subscription {
    const filter = filterOf(selector, options, holder);
    checkHears(listener, 'onApplicationEvent', 'For an object with @EventListener methods, call register(object).');
    const async = isAsync(options.async, this.defaults.async, holder);
    checkListener(listener);
    const { order, once, signal, weak, name = listenerName(listener) } = options;
    return this.subscribe(listener, { ...filter, name, async }, { order, once, signal, weak });
  }

  /** Subscribes the object's decorated methods, under one subscription. */
  register(object: object): Subscription {
    const methods = isReference(object) ? listenerMethodsOf(object) : [];
    if (methods.length === 0) refuse('a constructed object with an @EventListener method', object);
    // Asked beforehand, so that a refusal leaves no other method registered.
    for (const method of methods) this.isAsync(method);
    return this.objects.add(object, undefined, (subscription) => {
      const parts = methods.flatMap((method) => this.subscribeMethod(method));
      return new RegisteredObject(object, subscription, parts);
    });
  }

  addStore(store: EventStore): void {
    const { name, holder } = store;
    const settings = { ...filterOf(ApplicationEvent, {}, holder), name, async: false, store };
    const write = (entry: unknown): Promise<void> => store.write(entry);
    this.stores.push(new Subscriber(write, new ListenerSubscription(), settings, { order: -Infinity }));
    this.deferredCount++;
    this.forgetMatches();
  }

  /** Removes all of a listener's subscribers, and tells whether it had any. */
  remove(listener: unknown): boolean {
    checkListener(listener);
    const subscriptions = [...(this.subscriptionsByListener.get(listener) ?? [])];
    for (const subscription of subscriptions) subscription.dispose();
    return this.objects.remove(listener) || subscriptions.length > 0;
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

  /** A snapshot of the subscribers whose selectors match. */
  match(event: ApplicationEvent): Matches {
    const kind = kindOf(event);
    let matches = this.cache?.get(kind);
    if (matches === undefined) (this.cache ??= new WeakMap()).set(kind, (matches = this.find(event)));
    return matches;
  }

  forgetMatches(): void {
    this.cache = undefined;
  }

  private find(event: ApplicationEvent): Matches {
    const keys = keysOf(event);
    const listening = this.tables.flatMap(({ lists }) => keys.flatMap((key) => lists.snapshot(key) as Subscriber[]));
    const all = [
      ...this.stores.filter(({ settings }) => settings.store!.keeps(event)),
      ...listening.sort(Subscriber.compare),
    ];
    return { all, deferred: all.filter(({ isDeferred }) => isDeferred) };
  }

  private isAsync({ async, filters }: ListenerMethod): boolean {
    return isAsync(async, this.defaults.async, filters[0]!.holder);
  }

  private subscribeMethod(method: ListenerMethod): Subscription[] {
    // A function for each filter, as two of them may have the same selector with different conditions.
    return method.filters.map((filter) => {
      const settings = { ...filter, name: filter.name ?? method.name, async: this.isAsync(method), method };
      return this.subscribe((argument: unknown) => method.call(argument), settings, { order: method.order });
    });
  }

  private subscribe(listener: object, settings: SubscriberSettings, options: ListenerOptions): Subscription {
    return this.listsOf(settings.holder?.phase).add(settings.key, listener, options, (subscription) => {
      const siblings = this.subscriptionsByListener.get(listener) ?? new Set();
      this.subscriptionsByListener.set(listener, siblings);
      return this.track(new Subscriber(listener, subscription, settings, options, this.defaults), siblings);
    });
  }

  private listsOf(phase: Phase | undefined): RegistryMap<object> {
    let table = this.tables.find((each) => each.phase === phase);
    if (table === undefined) this.tables.push((table = { phase, lists: new RegistryMap(SETTINGS) }));
    return table.lists;
  }

  /** Apart from `subscribe`, so that the function it makes cannot hold a weak listener. */
  private track(subscriber: Subscriber, siblings: Set<Subscription>): Subscriber {
    this.subscribers.add(subscriber);
    siblings.add(subscriber.subscription);
    if (subscriber.isDeferred) this.deferredCount++;
    this.forgetMatches();
    subscriber.onRelease = () => {
      this.subscribers.delete(subscriber);
      siblings.delete(subscriber.subscription);
      if (subscriber.isDeferred) this.deferredCount--;
      this.forgetMatches();
    };
    return subscriber;
  }
}

/** Ties the subscribers of a registered object to its one subscription. */
class RegisteredObject extends Registration {
  constructor(
    object: object,
    subscription: ListenerSubscription,
    private readonly parts: Subscription[],
  ) {
    super(object, subscription);
  }

  override release(): void {
    for (const part of this.parts) part.dispose();
  }
}
