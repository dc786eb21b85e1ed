import { eventClassName, eventOf, PayloadApplicationEvent, type ApplicationEvent } from '../application-event.js';
import { kindOf } from '../selector.js';
import type { EventStore } from '../subscribers/deferral.js';
import { subscribersIn, type SelectorLists, type SubscriberRegistry } from '../subscribers/subscriber-registry.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { mayBeMistake } from './mistakes.js';

const NONE: readonly never[] = [];

/** A program may make a class for each request. This bounds the routes that are kept for classes that have gone. */
const MAX_FILLED = 10_000;

const isDeferred = ({ async, holder }: Subscriber): boolean => async || holder !== undefined;

/** What routes are worked out from. */
interface RouteSource<C> {
  readonly parent: (C & RouteSource<C>) | undefined;
  readonly routes: Routes<C & RouteSource<C>>;
  readonly subscribers: SubscriberRegistry;
  readonly extensions: readonly { readonly store: EventStore }[];
}

/** What one context does with one class of event. Any change of the context empties it, and `update` fills it again. */
export class Route<C> {
  stores: readonly EventStore[] = NONE;
  /** The subscribers whose selectors match, in calling order. */
  subscribers: readonly Subscriber[] = NONE;
  /** The async and held subscribers among them, whose calls may come after the publish has returned. */
  deferred: readonly Subscriber[] = NONE;
  /** Whether any subscriber gets the event, and not just its payload. */
  showsEvent = false;
  private isFilled = false;

  constructor(
    readonly context: C & RouteSource<C>,
    /** The route of the parent context for the same class. */
    readonly parent: Route<C> | undefined,
    /** The lists of every selector that matches. They are found once, so that filling the route is cheap. */
    private readonly lists: readonly SelectorLists[],
    readonly eventName: string,
    /** Whether a publish of this class must be checked for a mistake. */
    readonly isSuspect: boolean,
  ) {}

  /** Brings the route up to date. `publish.event` is read only if a store must be asked. */
  update(publish: { readonly event: ApplicationEvent }): this {
    if (!this.isFilled) this.fill(publish);
    return this;
  }

  /** A copy of this route and those above it, as they are now, which later changes leave alone. */
  frozen(publish: { readonly event: ApplicationEvent }): Route<C> {
    const copy = new Route(this.context, undefined, this.lists, this.eventName, this.isSuspect);
    return Object.assign(copy, this.update(publish), { parent: this.parent?.frozen(publish) });
  }

  /** Lets go of the subscribers at once, so that a removed listener can be collected. */
  empty(): void {
    this.isFilled = false;
    this.subscribers = NONE;
    this.deferred = NONE;
  }

  private fill(publish: { readonly event: ApplicationEvent }): void {
    const { extensions, routes } = this.context;
    if (extensions.length > 0)
      this.stores = extensions.map(({ store }) => store).filter((each) => each.keeps(publish.event));
    routes.noteFilled(this);
    this.subscribers = subscribersIn(this.lists);
    this.deferred = this.subscribers.some(isDeferred) ? this.subscribers.filter(isDeferred) : NONE;
    this.showsEvent = this.subscribers.some(({ unwraps }) => !unwraps);
    this.isFilled = true;
  }
}

/** The routes of one context. */
export class Routes<C> {
  private readonly byKind = new WeakMap<object, Route<C>>();
  /** A short cut for a published value, which spares a payload its wrapper. */
  private readonly byPrototype = new WeakMap<object, Route<C>>();
  private readonly filled: { empty(): void }[] = [];

  constructor(private readonly context: C & RouteSource<C>) {}

  /** The route of an event or a payload. Refuses `null` and `undefined`. */
  of(published: unknown): Route<C> {
    return (published != null && this.byPrototype.get(Object.getPrototypeOf(published))) || this.find(published);
  }

  noteFilled(route: { empty(): void }): void {
    if (this.filled.length === MAX_FILLED) this.changed();
    this.filled.push(route);
  }

  /** Must be called when a subscriber has come or gone, or a store keeps other events. */
  changed(): void {
    while (this.filled.length > 0) this.filled.pop()!.empty();
  }

  private find(published: unknown): Route<C> {
    const { parent, subscribers } = this.context;
    const event = eventOf(published, this);
    const kind = kindOf(event);
    let route = this.byKind.get(kind);
    if (route === undefined) {
      const isSuspect = event instanceof PayloadApplicationEvent && mayBeMistake(event.payload);
      route = new Route(
        this.context,
        parent?.routes.of(event),
        subscribers.listsFor(event),
        eventClassName(event),
        isSuspect,
      );
      this.byKind.set(kind, route);
    }
    // The class of a wrapper that the user has made does not tell that of its payload.
    const prototype: object | null = Object.getPrototypeOf(published);
    if (prototype !== null && !(published instanceof PayloadApplicationEvent)) this.byPrototype.set(prototype, route);
    return route;
  }
}
