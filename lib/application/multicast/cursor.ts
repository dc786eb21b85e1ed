import { DeadEvent, eventClassName } from '../application-event.js';
import { kindOf } from '../selector.js';
import type { EventStore } from '../subscribers/deferral.js';
import type { ListenerMethod } from '../subscribers/listener-methods.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import type { ContextState } from './context-state.js';
import { ListenerCall } from './listener-call.js';
import type { Publish } from './publish.js';
import type { Route } from './routes.js';
import type { Claims } from './workload.js';

const NOWHERE: Route = { stores: [], subscribers: [], deferred: [] };

/**
 * Steps through the subscribers of one event: a context's own, then those of each ancestor. The cursor asks
 * conditions and holders, but calls no listener.
 */
export class Cursor {
  /** The context that the cursor is in. It is `undefined` before the first step. */
  private context: ContextState | undefined = undefined;
  private route = NOWHERE;
  private index = 0;
  private hasMatched = false;
  /** Whether the event has reached a subscriber, after which the publish has taken place whatever fails. */
  private hasOffered = false;
  /** Keeps a method from running twice. Remembering the last is enough, as a method's subscribers are adjacent. */
  private lastMethod: ListenerMethod | undefined = undefined;
  private fixedRoutes: Map<ContextState, Route> | undefined = undefined;
  private readonly kind: object;

  constructor(private readonly publish: Publish) {
    this.kind = kindOf(publish.event);
  }

  /**
   * Gives the event to every store. Throws if a store or a listener objects, or the context is closed. Returns whether
   * `reserveRoom` is needed.
   */
  admit(): boolean {
    const { origin, event, takeLate } = this.publish;
    let needsRoom = false;
    for (const context of origin.lineage) {
      const { stores, deferred } = context.routes.of(event, this.kind);
      for (const store of stores) this.giveTo(store, context);
      if (deferred.length === 0) continue;
      needsRoom = true;
      if (!origin.settings.isOwnEvent(event)) for (const subscriber of deferred) subscriber.throwObjection(event);
    }
    if (!origin.closed) return needsRoom && !takeLate;
    throw new Error(
      'This ApplicationContext is closed, and publishes no more events. Publish before close() has ended.',
    );
  }

  /** Is told of an error that has ended the publish. If that came before any subscriber, it tells the stores. */
  stop(error: unknown): void {
    if (this.hasOffered) return;
    for (const { routes } of this.publish.origin.lineage)
      for (const store of routes.of(this.publish.event, this.kind).stores) store.onRefused(error);
  }

  /** Reserves room under each context's `maxPending` for the async and held calls. Throws if a context is full. */
  reserveRoom(claims: Claims): void {
    for (const context of this.publish.origin.lineage) {
      const pending = this.routeIn(context).deferred.filter(({ settings }) => {
        const decision = settings.holder?.decide();
        return decision === 'hold' || (decision !== 'skip' && settings.async && !this.publish.isAwaited);
      });
      // Conditions are asked ahead of their turn only if the calls would not all fit.
      const count = context.workload.fits(pending.length) ? pending.length : this.countAccepting(pending);
      claims.reserve(context.workload, count);
    }
  }

  /** Moves the cursor to the place where the plain loop of multicast.ts has stopped. */
  skipTo(route: Route, index: number): this {
    this.context = this.publish.origin;
    this.route = route;
    this.index = index;
    this.hasMatched = true;
    return this;
  }

  /** Fixes the routes as they are now, so that a queued publish ignores later changes to them. */
  fixRoutes(): void {
    this.fixedRoutes ??= new Map(this.context!.lineage.map((each) => [each, this.routeIn(each)]));
  }

  /** Gives the next call to make now. On entering a context where the publish may queue, gives that context. */
  next(claims: Claims): ListenerCall | ContextState | undefined {
    const { origin, isAwaited } = this.publish;
    for (;;) {
      const { context, route } = this;
      while (this.index < route.subscribers.length) {
        this.hasOffered = true;
        const call = this.offer(route.subscribers[this.index++]!, claims);
        if (call !== undefined) return call;
      }
      // An ancestor that the publish has left may become idle without waiting for other contexts' listeners.
      if (isAwaited && context !== undefined && context !== origin) claims.in(context.workload).release();
      const next = context === undefined ? origin : context.settings.parent;
      if (next === undefined) return undefined;
      this.enter(next, claims);
      if (next.settings.queueNested && !isAwaited) return next;
    }
  }

  /** The `DeadEvent` to publish after the last call, if the event matched no store and no subscriber. */
  deadEvent(): DeadEvent | undefined {
    const { origin, published } = this.publish;
    if (this.hasMatched || origin.closed || !origin.listensFor(DeadEvent)) return undefined;
    return origin.settings.isOwnEvent(published) ? undefined : origin.settings.deadEventFor(published);
  }

  /** A context's own event is never refused, so a store's objection to it is reported instead. */
  private giveTo(store: EventStore, context: ContextState): void {
    const { origin, event } = this.publish;
    try {
      store.take(event, this.publish);
    } catch (error) {
      if (!origin.settings.isOwnEvent(event)) throw error;
      store.onRefused(error);
      void context.reportUncaught(
        error,
        { listener: store.take, event },
        { label: `that stores ${eventClassName(event)}` },
      );
    }
  }

  private enter(context: ContextState, claims: Claims): void {
    claims.in(context.workload).enter();
    this.context = context;
    this.route = this.routeIn(context);
    this.index = 0;
    if (this.route.stores.length + this.route.subscribers.length === 0) return;
    this.hasMatched = true;
    if (!this.publish.takeLate) context.noteArrival();
  }

  /** A closed ancestor is passed over. */
  private routeIn(context: ContextState): Route {
    return (
      this.fixedRoutes?.get(context) ?? (context.closed ? NOWHERE : context.routes.of(this.publish.event, this.kind))
    );
  }

  /** The subscriber's call, unless the listener is gone, its condition is false, or a holder holds or skips it. */
  private offer(subscriber: Subscriber, claims: Claims): ListenerCall | undefined {
    const listener = subscriber.peek();
    const { method, holder } = subscriber.settings;
    if (listener === undefined || (method !== undefined && method === this.lastMethod)) return undefined;
    const decision = holder?.decide();
    if (decision === 'skip') return undefined;
    const { publish } = this;
    const call = new ListenerCall(publish, this.context!, subscriber, listener, subscriber.argumentFor(publish.event));
    const isWanted = call.isWanted();
    if (!isWanted) return isWanted === undefined ? call : undefined;
    this.lastMethod = method;
    return decision === 'hold' ? call.holdWith(holder!, claims) : call;
  }

  private countAccepting(subscribers: Subscriber[]): number {
    const accepting = subscribers.filter((subscriber) => subscriber.wouldAccept(this.publish.event));
    return new Set(accepting.map((subscriber) => subscriber.settings.method ?? subscriber)).size;
  }
}
