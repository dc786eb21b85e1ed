import { nested, type Wait } from '../../core/extension.js';
import { DeadEvent, type ApplicationEvent } from '../application-event.js';
import { kindOf } from '../selector.js';
import type { EventStore } from '../subscribers/deferral.js';
import type { ListenerMethod } from '../subscribers/listener-methods.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { StoreCall, type CallOrigin } from './call.js';
import type { ContextState } from './context-state.js';
import { ListenerCall, type CallingPublish } from './listener-call.js';
import type { Route } from './routes.js';
import { Claims } from './workload.js';

/** How a listener's call has ended. */
export type Outcome = { readonly result: unknown } | { readonly error: unknown };

const NOWHERE: Route = { stores: [], subscribers: [], deferred: [] };

/**
 * One event on its way: through the stores and the subscribers of a context, and then through those of each ancestor.
 * This class decides who gets it. A subclass decides how each call is made, and returns what the next one must wait for.
 */
export abstract class Publication implements CallingPublish {
  readonly claims: Claims;
  /** The same object all along the way, even if the publish is queued. */
  protected identity: object = this;
  protected matched = false;
  private readonly kind: object;
  /** The subscribers of one method are neighbours in the calling order, so this is enough to run it at most once. */
  private lastMethod: ListenerMethod | undefined = undefined;

  /**
   * @param published what the user gave, which may be the event's payload.
   * @param takeLate set for the closing event, which no listener may refuse.
   */
  constructor(
    protected readonly origin: ContextState,
    readonly event: ApplicationEvent,
    protected readonly published: unknown = event,
    readonly takeLate: CallOrigin['takeLate'] = undefined,
  ) {
    this.claims = new Claims(origin.workload);
    this.kind = kindOf(event);
  }

  abstract invoke(call: ListenerCall): unknown;
  abstract republish(context: ContextState, event: ApplicationEvent): Wait;
  /** Whether a subscriber that is to be called now is left to the executor. */
  protected abstract putsOff(subscriber: Subscriber): boolean;
  protected abstract call(call: ListenerCall): Wait;
  protected abstract conditionFailed(error: unknown, call: ListenerCall): Wait;
  protected abstract write(call: StoreCall): Wait;

  /** Throws if a store or a listener objects, or the context is closed. Gives the walk, to be made as one nested fire. */
  protected admit(): () => Wait {
    const { origin, event, takeLate } = this;
    let needsRoom = false;
    for (let context: ContextState | undefined = origin; context !== undefined; context = context.parent) {
      const { stores, deferred } = context.routes.of(event, this.kind);
      if (stores.length + deferred.length === 0) continue;
      needsRoom = true;
      for (const store of stores) store.expect(event, this);
      if (!takeLate) for (const subscriber of deferred) subscriber.throwObjection(event);
    }
    if (origin.closed) {
      throw new Error(
        'This ApplicationContext is closed, and publishes no more events. Publish before close() has ended.',
      );
    }
    return () => {
      if (needsRoom && !takeLate) for (const context of origin.lineage) this.reserveRoom(context);
      return this.visit(origin);
    };
  }

  /** Goes on from a plain publish, which has counted the nesting and has just called the subscriber at `index`. */
  protected goOn(subscribers: readonly Subscriber[], index: number, outcome: Outcome): Wait {
    const { origin } = this;
    const call = new ListenerCall(this, origin, subscribers[index]!, subscribers[index]!.plain!);
    call.invoke = () => {
      if ('error' in outcome) throw outcome.error;
      return call.followUp(outcome.result);
    };
    this.matched = true;
    this.claims.enter(origin.workload);
    const wait = this.call(call);
    return wait
      ? this.offerAfter(wait, origin, subscribers, index + 1)
      : this.offerToAll(origin, subscribers, index + 1);
  }

  /** The route as it is now. A closed ancestor is passed over. */
  protected routeIn(context: ContextState): Route {
    return context.closed ? NOWHERE : context.routes.of(this.event, this.kind);
  }

  protected visit(context: ContextState): Wait {
    this.claims.enter(context.workload);
    return this.storeIn(context, this.routeIn(context));
  }

  /** The first step in a context. */
  protected storeIn(context: ContextState, route: Route, from = 0): Wait {
    const { stores, subscribers } = route;
    this.matched ||= stores.length + subscribers.length > 0;
    for (let i = from; i < stores.length; i++) {
      const wait = this.store(stores[i]!, context);
      if (wait) return wait.then(() => nested(() => this.storeIn(context, route, i + 1)));
    }
    return this.offerToAll(context, subscribers, 0);
  }

  /** The second. */
  protected offerToAll(context: ContextState, subscribers: readonly Subscriber[], from: number): Wait {
    for (let i = from; i < subscribers.length; i++) {
      const wait = this.offer(subscribers[i]!, context);
      if (wait) return this.offerAfter(wait, context, subscribers, i + 1);
    }
    return this.leave(context);
  }

  /** The last: on to the parent, or else to a `DeadEvent` if nobody has matched. */
  protected leave({ parent }: ContextState): Wait {
    if (parent !== undefined) return this.visit(parent);
    const { origin } = this;
    if (this.matched || origin.closed || !origin.listensFor(DeadEvent)) return undefined;
    const dead = origin.settings.deadEventFor(this.published);
    return dead && this.republish(origin, dead);
  }

  protected store(store: EventStore, context: ContextState): Wait {
    const decision = store.holder.decide();
    if (decision === 'skip') return undefined;
    const call = new StoreCall(this, context, store, store.capture(this.event, this.identity));
    return decision === 'hold' ? void call.holdWith(store.holder, this.claims) : this.write(call);
  }

  /** Calls one subscriber, or has its call held, if it is still there and its condition holds. */
  private offer(subscriber: Subscriber, context: ContextState): Wait {
    const listener = subscriber.peek();
    const { method, holder } = subscriber.settings;
    if (listener === undefined || (method !== undefined && method === this.lastMethod)) return undefined;
    const decision = holder?.decide();
    if (decision === 'skip') return undefined;
    const call = new ListenerCall(this, context, subscriber, listener);
    try {
      if (!call.isWanted()) return undefined;
    } catch (error) {
      return this.conditionFailed(error, call);
    }
    this.lastMethod = method;
    return decision === 'hold' ? void call.holdWith(holder!, this.claims) : this.call(call);
  }

  /** Apart from the loop, which would otherwise make a closure's scope for each subscriber. */
  private offerAfter(wait: Promise<unknown>, ...rest: Parameters<Publication['offerToAll']>): Wait {
    return wait.then(() => nested(() => this.offerToAll(...rest)));
  }

  private reserveRoom(context: ContextState): void {
    const { stores, deferred } = this.routeIn(context);
    const held = stores.filter(({ holder }) => holder.decide() === 'hold').length;
    const pending = deferred.filter((subscriber) => {
      const decision = subscriber.settings.holder?.decide();
      return decision === 'hold' || (decision !== 'skip' && this.putsOff(subscriber));
    });
    // Conditions are asked ahead of their turn only where that decides the matter.
    const count = context.workload.fits(held + pending.length) ? pending.length : this.countAccepting(pending);
    this.claims.reserve(context.workload, held + count);
  }

  private countAccepting(subscribers: Subscriber[]): number {
    const accepting = subscribers.filter((subscriber) => subscriber.wouldAccept(this.event));
    return new Set(accepting.map((subscriber) => subscriber.settings.method ?? subscriber)).size;
  }
}
