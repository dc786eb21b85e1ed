import type { TypedEvent } from './event-model.js';

/** One station on an event's route. */
export interface EventDispatcher {
  /**
   * Captures, calls `tail.dispatchEvent` for the rest of the route, then bubbles.
   *
   * @returns the event to go on with, or `null` if it is consumed.
   */
  dispatchEvent(event: TypedEvent, tail: EventDispatchChain): TypedEvent | null;
}

/** A route, or the rest of one, from the root towards the target. */
export interface EventDispatchChain {
  /** Adds a dispatcher at the target's end. Go on with the chain that is returned. */
  append(dispatcher: EventDispatcher): EventDispatchChain;
  /** Adds a dispatcher at the root's end. Go on with the chain that is returned. */
  prepend(dispatcher: EventDispatcher): EventDispatchChain;
  /** Sends the event down the chain and back. Returns `null` if it was consumed. */
  dispatchEvent(event: TypedEvent): TypedEvent | null;
}

/** Anything that events can be fired at. */
export interface DispatchTarget {
  /** Prepends the dispatchers of this target and of its ancestors. */
  buildEventDispatchChain(tail: EventDispatchChain): EventDispatchChain;
}
