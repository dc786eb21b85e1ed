import { refuse } from '../../base/index.js';
import { eventClassName, eventOf, PayloadApplicationEvent, type ApplicationEvent } from '../application-event.js';
import { routeKeyOf } from '../selector.js';
import type { EventStore } from '../subscribers/deferral.js';
import { subscribersIn, type SelectorLists, type SubscriberRegistry } from '../subscribers/subscriber-registry.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { mayBeMistake } from './mistakes.js';

const NONE: readonly never[] = [];

/** A program may make a class for each request. This bounds the routes that are kept for classes that have gone. */
const MAX_FILLED = 10_000;

/** What routes are worked out from. */
interface RouteSource<C extends RouteSource<C>> {
  readonly parent: C | undefined;
  readonly closed: boolean;
  readonly routes: Routes<C>;
  readonly subscribers: SubscriberRegistry;
  readonly extensions: readonly { readonly store: EventStore }[];
}

/** What one context does with one class of event or payload. Any change of the context empties it until `update`. */
export class Route<C extends RouteSource<C>> {
  /** The route of the parent context for the same class. */
  readonly parent: Route<C> | undefined;
  /** Whether what is published is a bare payload, and whether it is a payload in a wrapper that the user has made. */
  readonly isPayload: boolean;
  readonly isWrapper: boolean;
  readonly eventName: string;
  /** Whether a publish of this class must be checked for a mistake. */
  readonly isSuspect: boolean;
  stores: readonly EventStore[] = NONE;
  /** The subscribers whose selectors match, in calling order. */
  subscribers: readonly Subscriber[] = NONE;
  /** The async and held subscribers among them, whose calls may come after the publish has returned. */
  deferred: readonly Subscriber[] = NONE;
  /** Whether any subscriber gets the event that wraps a bare payload. */
  showsEvent = false;
  /** Whether anything must come before the first listener. */
  needsAdmission = true;
  private isFilled = false;
  /** The lists of every selector that matches. They are found once, so that filling the route is cheap. */
  private readonly lists: readonly SelectorLists[];

  constructor(
    readonly context: C,
    published: unknown,
  ) {
    const event = eventOf(published, context);
    this.parent = context.parent?.routes.of(published);
    this.isPayload = event !== published;
    this.isWrapper = published instanceof PayloadApplicationEvent;
    this.eventName = eventClassName(event);
    this.isSuspect = this.isPayload && mayBeMistake(published);
    this.lists = context.subscribers.listsFor(event);
  }

  /** Brings the route up to date. `publish.event` is read only if a store must be asked. */
  update(publish: { readonly event: ApplicationEvent }): this {
    if (!this.isFilled) this.fill(publish);
    return this;
  }

  /** A copy of this route and those above it, as they are now, which later changes leave alone. */
  frozen(publish: { readonly event: ApplicationEvent }): Route<C> {
    return Object.assign(Object.create(Route.prototype), this.update(publish), {
      parent: this.parent?.frozen(publish),
    });
  }

  /** Lets go of the subscribers at once, so that a removed listener can be collected. */
  empty(): void {
    this.isFilled = false;
    this.subscribers = NONE;
    this.deferred = NONE;
  }

  private fill(publish: { readonly event: ApplicationEvent }): void {
    const { extensions, routes, closed } = this.context;
    if (extensions.length > 0) this.stores = storesFor(publish.event, extensions);
    routes.noteFilled(this);
    this.subscribers = subscribersIn(this.lists);
    const deferred = [];
    this.showsEvent = false;
    for (let i = 0; i < this.subscribers.length; i++) {
      const subscriber = this.subscribers[i]!;
      if (subscriber.async || subscriber.holder !== undefined) deferred.push(subscriber);
      if (!subscriber.unwraps) this.showsEvent = this.isPayload;
    }
    this.deferred = deferred;
    this.needsAdmission =
      this.stores.length + this.deferred.length > 0 || this.showsEvent || this.parent !== undefined || closed;
    this.isFilled = true;
  }
}

function storesFor(event: ApplicationEvent, extensions: RouteSource<never>['extensions']): EventStore[] {
  return extensions.map(({ store }) => store).filter((store) => store.keeps(event));
}

/** The routes of one context. */
export class Routes<C extends RouteSource<C>> {
  private readonly byKey = new WeakMap<object, Route<C>>();
  private readonly filled: Route<C>[] = [];

  constructor(private readonly context: C) {}

  /** The route of an event or a payload. Refuses `null` and `undefined`. */
  of(published: unknown): Route<C> {
    // The key is nearly always the prototype.
    return (published != null && this.byKey.get(Object.getPrototypeOf(published))) || this.find(published);
  }

  noteFilled(route: Route<C>): void {
    if (this.filled.length === MAX_FILLED) this.changed();
    this.filled.push(route);
  }

  /** Must be called when a subscriber has come or gone, a store keeps other events, or the context has closed. */
  changed(): void {
    while (this.filled.length > 0) this.filled.pop()!.empty();
  }

  private find(published: unknown): Route<C> {
    const key = routeKeyOf(published ?? refuse('an event or a payload', published));
    return this.byKey.get(key) ?? this.byKey.set(key, new Route(this.context, published)).get(key)!;
  }
}
