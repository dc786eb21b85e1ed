import { DeadEvent } from '../application-event.js';
import { kindOf } from '../selector.js';
import type { ListenerMethod } from '../subscribers/listener-methods.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import type { ContextState } from './context-state.js';
import { ListenerCall } from './listener-call.js';
import type { PendingCall, Publish } from './pending-call.js';
import type { Route } from './routes.js';
import { StoreCall } from './store-call.js';
import type { Claims } from './workload.js';

const NOWHERE: Route = { stores: [], subscribers: [], deferred: [] };

/**
 * Steps through the receivers of one event: a context's stores, then its subscribers, then the same for each ancestor.
 * The cursor asks conditions and holders, but calls no listener.
 */
export class Cursor {
  /** The context that the cursor is in. It is `undefined` before the first step. */
  private context: ContextState | undefined = undefined;
  private route = NOWHERE;
  /** Counts through the route's stores, and then through its subscribers. */
  private index = 0;
  private hasMatched = false;
  /** Keeps a method from running twice. Remembering the last is enough, as a method's subscribers are adjacent. */
  private lastMethod: ListenerMethod | undefined = undefined;
  private fixedRoutes: Map<ContextState, Route> | undefined = undefined;
  private readonly kind: object;

  constructor(private readonly publish: Publish) {
    this.kind = kindOf(publish.event);
  }

  /** Throws if a store or a listener objects, or the context is closed. Returns whether `reserveRoom` is needed. */
  admit(): boolean {
    const { publish } = this;
    const { origin, event, takeLate } = publish;
    let needsRoom = false;
    for (const context of origin.lineage) {
      const { stores, deferred } = context.routes.of(event, this.kind);
      if (stores.length + deferred.length === 0) continue;
      needsRoom = true;
      const mayRefuse = !origin.settings.isOwnEvent(event);
      for (const store of stores) {
        const objection = mayRefuse && store.holder.objection?.(event);
        if (objection) throw objection;
        store.expect(event, publish);
      }
      if (mayRefuse) for (const subscriber of deferred) subscriber.throwObjection(event);
    }
    if (!origin.closed) return needsRoom && !takeLate;
    throw new Error(
      'This ApplicationContext is closed, and publishes no more events. Publish before close() has ended.',
    );
  }

  /** Reserves room under each context's `maxPending` for the async and held calls. Throws if a context is full. */
  reserveRoom(claims: Claims): void {
    for (const context of this.publish.origin.lineage) {
      const { stores, deferred } = this.routeIn(context);
      const held = stores.filter(({ holder }) => holder.decide() === 'hold').length;
      const pending = deferred.filter(({ settings }) => {
        const decision = settings.holder?.decide();
        return decision === 'hold' || (decision !== 'skip' && settings.async && !this.publish.isAwaited);
      });
      // Conditions are asked ahead of their turn only if the calls would not all fit.
      const count = context.workload.fits(held + pending.length) ? pending.length : this.countAccepting(pending);
      claims.reserve(context.workload, held + count);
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
  next(claims: Claims): PendingCall | ContextState | undefined {
    const { publish } = this;
    const { origin, isAwaited } = publish;
    for (;;) {
      const { context, route } = this;
      const { stores, subscribers } = route;
      if (this.index < stores.length) return new StoreCall(publish, context!, stores[this.index++]!);
      while (this.index < stores.length + subscribers.length) {
        const call = this.offer(subscribers[this.index++ - stores.length]!, claims);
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
