import { ApplicationEvent, PayloadApplicationEvent } from '../application-event.js';
import type { EventStore } from '../subscribers/deferral.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { isNativePromise, isClassless } from './mistakes.js';
import type { Ticket } from './workload.js';

/** What one context does with one kind of event. */
export interface Route {
  readonly stores: readonly EventStore[];
  /** The subscribers whose selectors match, in calling order. */
  readonly subscribers: readonly Subscriber[];
  /** The async and held subscribers among them, whose calls may come after the publish has returned. */
  readonly deferred: readonly Subscriber[];
}

/** A route for the fast path: each subscriber only needs a call with the published value, now or by the executor. */
export interface PlainRoute extends Route {
  readonly listeners: readonly object[];
  /** For each listener, the ticket that counts its running calls. Made when the listener first returns a promise. */
  readonly tickets: (Ticket | undefined)[];
}

/** What the routes are worked out from. */
interface RouteSource {
  findRoute(event: ApplicationEvent): Route;
  /** Whether the context only has to call the subscribers: it has no parent, store or interceptor, for example. */
  addsNothingTo(route: Route): boolean;
}

/** The routes of one context, each worked out once until something changes. */
export class Routes {
  /** Differs after every change. */
  version = 0;
  private byKind: WeakMap<object, Route> | undefined = undefined;
  private plainByPrototype: WeakMap<object, PlainRoute> | undefined = undefined;

  constructor(private readonly source: RouteSource) {}

  /** @param kind what `kindOf` gives for the event. */
  of(event: ApplicationEvent, kind: object): Route {
    let route = this.byKind?.get(kind);
    if (route === undefined) {
      route = this.source.findRoute(event);
      (this.byKind ??= new WeakMap()).set(kind, route);
      this.noteIfPlain(event, route);
    }
    return route;
  }

  /** The route for a published value, if `of` has already found that route to be plain. */
  plainFor(published: unknown): PlainRoute | undefined {
    return published == null ? undefined : this.plainByPrototype?.get(Object.getPrototypeOf(published));
  }

  forget(): void {
    this.version++;
    this.byKind = undefined;
    this.plainByPrototype = undefined;
  }

  private noteIfPlain(event: ApplicationEvent, route: Route): void {
    const isWrapper = event instanceof PayloadApplicationEvent;
    if (isWrapper && !wrapsBarePayload(event, route)) return;
    const prototype: object | null = Object.getPrototypeOf(isWrapper ? event.payload : event);
    const isPlain = ({ isPlain, settings: { unwraps, method } }: Subscriber, i: number): boolean =>
      isPlain &&
      unwraps === isWrapper &&
      (method === undefined || method !== route.subscribers[i - 1]?.settings.method);
    if (prototype === null || !route.subscribers.every(isPlain) || !this.source.addsNothingTo(route)) return;
    // Not by a spread, which gives each route a shape of its own in V8, and so slows the plain loop.
    const { stores, subscribers, deferred } = route;
    const listeners = subscribers.map(({ plain }) => plain!);
    (this.plainByPrototype ??= new WeakMap()).set(prototype, { stores, subscribers, deferred, listeners, tickets: [] });
  }
}

/** Whether publishing the payload alone would make the same event. False for a payload that may have to be refused. */
function wrapsBarePayload(event: PayloadApplicationEvent, { subscribers }: Route): boolean {
  const { payload } = event;
  if (typeof payload === 'function' || payload instanceof ApplicationEvent || isNativePromise(payload)) return false;
  if (subscribers.length === 0 && isClassless(payload)) return false;
  return Object.getPrototypeOf(event) === PayloadApplicationEvent.prototype;
}
