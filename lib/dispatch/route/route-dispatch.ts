import { continueRound, Delivery, during, type Snapshot } from '../../core/extension.js';
import { checkEvent } from '../delivery/check-role.js';
import { Dispatch } from '../delivery/dispatch.js';
import { eventStateOf, type DispatchedEvent } from '../delivery/event-state.js';
import { currentTurn } from '../delivery/turn.js';
import type { DispatchTarget, EventDispatchChain, EventDispatcher, TypedEvent } from '../event-model.js';

/** Walks one part of a route with the event that the dispatch holds. Returns the event to go on with. */
type Leg = (event: TypedEvent, dispatch: RouteDispatch) => TypedEvent | null;

/** The key under which a `Chain` that serves as a tail keeps the dispatch that it belongs to. */
export const DISPATCH = Symbol('dispatch');

/** A dispatch along a route. All its listeners and dispatchers share one `Delivery`, so their errors arrive together. */
export class RouteDispatch extends Dispatch {
  /** #private, so that no log of the event reaches it. */
  #node: object | undefined;

  override get node(): object | undefined {
    return this.#node;
  }

  /** Runs a whole fire: acquires the event, walks the route, throws any failures, and releases the event. */
  static run<E extends TypedEvent, T>(
    given: E,
    target: DispatchTarget,
    walk: (event: E, dispatch: RouteDispatch) => T,
  ): T {
    const dispatch = new RouteDispatch(given);
    try {
      return during(dispatch, walk, dispatch.acquire(given, target));
    } finally {
      dispatch.ended = true;
      dispatch.release();
    }
  }

  /** Walks `leg` as part of the fire under way. A chain or dispatcher that is called outside a fire starts one. */
  static join(event: TypedEvent, chain: object, leg: Leg): TypedEvent | null {
    checkEvent(event);
    const walk: Leg = (acquired, dispatch) => {
      const result = leg(acquired, dispatch);
      return result?.isConsumed() ? null : result;
    };
    const current =
      running((chain as { [DISPATCH]?: Dispatch } | undefined)?.[DISPATCH]) ?? running(eventStateOf(event).dispatch);
    return current ? walk(current.acquire(event), current) : RouteDispatch.run(event, event.target, walk);
  }

  /** Whether anything further may run on the route. */
  goesOn(event: TypedEvent | null): event is TypedEvent {
    if (event === null) return false;
    // Between listeners, only a dispatcher can have stopped the event.
    if (!this.stopped && eventStateOf(event).stopped) this.stopped = !event.mustPropagate();
    return !this.stopped && !event.isConsumed();
  }

  /** Calls listeners of one node, with the node as the event's source. */
  callAt(node: object, event: DispatchedEvent, calls: Snapshot): void {
    if (node !== event.source) eventStateOf(event).sourceVariedIn ??= currentTurn();
    const outer = this.#node;
    this.#node = node;
    try {
      continueRound(calls, this);
    } finally {
      this.#node = outer;
    }
  }

  /** Lets a user's dispatcher take over the route. An error from the dispatcher counts as a listener's failure. */
  delegate(dispatcher: EventDispatcher, event: TypedEvent, tail: EventDispatchChain): TypedEvent | null {
    try {
      const result = dispatcher.dispatchEvent(event, tail);
      if (result === null) return null;
      checkEvent(result, 'dispatchEvent to return a TypedEvent or null');
      return this.acquire(result);
    } catch (error) {
      this.acquire(event);
      const handler = this.settings.exceptionHandler;
      void (this.delivery ??= new Delivery()).fail(error, { handler, listener: dispatcher, event, given: [event] });
      return event;
    }
  }
}

function running(dispatch: object | undefined): RouteDispatch | undefined {
  return dispatch instanceof RouteDispatch && !dispatch.ended ? dispatch : undefined;
}
