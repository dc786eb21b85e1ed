import { Unobserved } from '../../core/base/unobserved.js';
import type { EventDispatchChain, EventDispatcher } from '../event-dispatcher.js';
import type { TypedEvent } from '../event-model.js';
import { definitionOf, type TypeDefinition } from '../types/type-definition.js';
import { stateOf } from './node-state.js';
import { RouteFlight } from './route-dispatch.js';

/** A node's default dispatcher: its filters, the rest of the route, then its handlers. */
export class NodeDispatcher extends Unobserved implements EventDispatcher {
  constructor(readonly node: object) {
    super();
  }

  dispatchEvent(given: TypedEvent, tail: EventDispatchChain): TypedEvent | null {
    return RouteFlight.join(given, tail, (flight, event) => {
      this.capture(flight, event);
      const result = flight.goesOn(event) ? flight.delegate(TO_TAIL, event, tail) : event;
      this.bubble(flight, result);
      return result;
    });
  }

  /** Runs the filters, unless the route has ended: the event's own type first, each list as it is when reached. */
  capture(flight: RouteFlight, event: TypedEvent): void {
    if (!flight.goesOn(event)) return;
    const { node } = this;
    const state = stateOf(node);
    for (let type: TypeDefinition | undefined = definitionOf(event.eventType); type; type = type.parent) {
      if (state.filters) flight.callAt(node, event, state.filters.snapshot(type));
    }
  }

  /** As `capture`, for the handlers. Within a type, the replaceable one is last. */
  bubble(flight: RouteFlight, event: TypedEvent | null): void {
    if (!flight.goesOn(event)) return;
    const { node } = this;
    const state = stateOf(node);
    for (let type: TypeDefinition | undefined = definitionOf(event.eventType); type; type = type.parent) {
      if (state.handlers) flight.callAt(node, event, state.handlers.snapshot(type));
      const last = state.replaceable?.get(type);
      if (last) flight.callAt(node, event, [last]);
    }
  }
}

/** The tail may be a chain of the user's, so it is called as a dispatcher of the user's is. */
const TO_TAIL: EventDispatcher = { dispatchEvent: (event, tail) => tail.dispatchEvent(event) };
