import { isReference } from '../../core/base/describe.js';
import { Unobserved } from '../../core/base/unobserved.js';
import { checkListener, refuse } from '../../core/check/index.js';
import { listSettings } from '../../core/options/list-options.js';
import type { ListenerOptions } from '../../core/options/listener-options.js';
import { Registration } from '../../core/storage/registration.js';
import { RegistryMap } from '../../core/storage/registry-map.js';
import { Registry } from '../../core/storage/registry.js';
import type { ListenerSubscription, Subscription } from '../../core/storage/subscription.js';
import type { ApplicationEvent } from '../application-event.js';
import { listenerMethodsOf, type ListenerMethod } from '../declaring/listener-methods.js';
import { keysOf, kindOf } from '../selecting/selector.js';
import { isAsync, Subscriber, type SubscriberSettings } from './subscriber.js';

const SETTINGS = listSettings();

interface Table {
  readonly kind: string | undefined;
  readonly lists: RegistryMap<object>;
}

/** Who hears what in one context. */
export class SubscriberRegistry extends Unobserved {
  /** The lists of each kind of `CallHolder`, by the key of the selector. Those of ordinary listeners come first. */
  private readonly tables: Table[] = [{ kind: undefined, lists: new RegistryMap(SETTINGS) }];
  private readonly subscriptionsByListener = new WeakMap<object, Set<Subscription>>();
  private readonly objects = new Registry(SETTINGS);
  /** The matches of each kind of event. Any change drops it all: filling it again visits only the lists that match. */
  private cache: WeakMap<object, readonly Subscriber[]> | undefined = undefined;
  private deferredCount = 0;

  /** Whether any listener is async, or may have its calls held. */
  get hasDeferred(): boolean {
    return this.deferredCount > 0;
  }

  /** Whether anybody listens with exactly that selector. */
  has(key: object): boolean {
    return this.tables.some(({ lists }) => lists.has(key));
  }

  add(listener: unknown, settings: SubscriberSettings, options: ListenerOptions): Subscription {
    checkListener(listener);
    return this.listsFor(settings.holder?.kind).add(settings.key, listener, options, (subscription) => {
      const siblings = this.subscriptionsByListener.get(listener) ?? new Set();
      this.subscriptionsByListener.set(listener, siblings);
      return new Subscriber(subscription, listener, options, settings, this.track(subscription, siblings, settings));
    });
  }

  /** Subscribes the object's decorated methods, under one subscription. */
  register(object: object, asyncByDefault: boolean): Subscription {
    const methods = isReference(object) ? listenerMethodsOf(object) : [];
    if (methods.length === 0) refuse('a constructed object with an @EventListener method', object);
    // Asked beforehand, so that a refusal leaves no other method registered.
    for (const { async, filters } of methods) isAsync(async, asyncByDefault, filters[0]!.holder);
    return this.objects.add(object, undefined, (subscription) => {
      const parts = methods.flatMap((method) => this.addMethod(method, asyncByDefault));
      return new RegisteredObject(subscription, object, parts);
    });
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

  /** A snapshot of the subscribers whose selectors match, in calling order. */
  match(event: ApplicationEvent): readonly Subscriber[] {
    const kind = kindOf(event);
    let matches = this.cache?.get(kind);
    if (matches === undefined) {
      const keys = keysOf(event);
      const snapshots = this.tables.flatMap(({ lists }) =>
        keys.map((key) => lists.snapshot(key) as readonly Subscriber[]),
      );
      matches = snapshots.flat().sort((a, b) => a.order - b.order || a.serial - b.serial);
      (this.cache ??= new WeakMap()).set(kind, matches);
    }
    return matches;
  }

  private listsFor(kind: string | undefined): RegistryMap<object> {
    if (!this.tables.some((table) => table.kind === kind)) this.tables.push({ kind, lists: new RegistryMap(SETTINGS) });
    return this.tables.find((table) => table.kind === kind)!.lists;
  }

  private addMethod(method: ListenerMethod, asyncByDefault: boolean): Subscription[] {
    const { order } = method;
    const async = isAsync(method.async, asyncByDefault, method.filters[0]!.holder);
    // A function for each filter, as two of them may have the same selector with different conditions.
    return method.filters.map((filter) =>
      this.add((argument: unknown) => method.call(argument), { ...filter, async, method }, { order }),
    );
  }

  /** Apart from `add`, so that the function it returns cannot hold a weak listener. */
  private track(
    subscription: Subscription,
    siblings: Set<Subscription>,
    { async, holder }: SubscriberSettings,
  ): () => void {
    const deferred = async || holder !== undefined;
    this.cache = undefined;
    siblings.add(subscription);
    if (deferred) this.deferredCount++;
    return () => {
      this.cache = undefined;
      siblings.delete(subscription);
      if (deferred) this.deferredCount--;
    };
  }
}

/** Ties the subscribers of a registered object to its one subscription. */
class RegisteredObject extends Registration {
  constructor(
    subscription: ListenerSubscription,
    object: object,
    private readonly parts: Subscription[],
  ) {
    super(object, subscription);
  }

  override release(): void {
    for (const part of this.parts) part.dispose();
  }
}
