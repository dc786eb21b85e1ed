import type { Snapshot } from '../../core/storage/registry.js';
import { Flight } from '../delivery/dispatch.js';
import { checkEvent, eventStateOf, FLIGHT, writable } from '../delivery/event-state.js';
import type { EventDispatchChain, EventDispatcher } from '../event-dispatcher.js';
import type { TypedEvent } from '../event-model.js';

/** A flight along a route of dispatchers. */
export class RouteFlight extends Flight {
  /**
   * Runs one leg of a route within the flight that is under way, so that all errors arrive together. A chain or
   * dispatcher that is called outside any fire starts a flight of its own.
   */
  static join(
    event: TypedEvent,
    chain: object,
    leg: (flight: RouteFlight, event: TypedEvent) => TypedEvent | null,
  ): TypedEvent | null {
    checkEvent(event);
    const candidates = [(chain as { [FLIGHT]?: Flight } | undefined)?.[FLIGHT], eventStateOf(event).flight];
    const current = candidates.find((flight): flight is RouteFlight => flight instanceof RouteFlight && !flight.landed);
    const flight = current ?? new RouteFlight(event);
    const fly = (): TypedEvent | null => {
      const result = leg(flight, flight.board(event));
      return result?.isConsumed() ? null : result;
    };
    if (current) return fly();
    let result: TypedEvent | null = null;
    flight.fly(() => flight.enclose(() => (result = fly())));
    return result;
  }

  /** Whether anything further may run on the route. */
  goesOn(event: TypedEvent | null): event is TypedEvent {
    // Between listeners only a dispatcher can have stopped it.
    if (event !== null && eventStateOf(event).stopped && !this.stopped) this.stopped = !event.mustPropagate();
    return event !== null && !this.stopped && !event.isConsumed();
  }

  /** Calls listeners of one node, with the node as the event's source. */
  callAt(node: object, event: TypedEvent, calls: Snapshot): void {
    for (let i = 0; i < calls.length && !this.stopped; i++) {
      writable(event).source = node;
      this.call(calls[i]!);
      this.proceeds(event);
    }
  }

  /** Lets a dispatcher of the user's take over. If it fails, that counts as a listener's failure. */
  delegate(dispatcher: EventDispatcher, event: TypedEvent, tail: EventDispatchChain): TypedEvent | null {
    try {
      const result = dispatcher.dispatchEvent(event, tail);
      if (result === null) return null;
      checkEvent(result, 'dispatchEvent to return a TypedEvent or null');
      return this.board(result);
    } catch (error) {
      this.board(event);
      this.fail(error, dispatcher);
      return event;
    }
  }
}
