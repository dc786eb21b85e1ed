import { Unobserved } from '../../core/extension.js';
import type { EventDispatchChain, EventDispatcher, TypedEvent } from '../event-model.js';
import { definitionOf, type TypeDefinition } from '../types/type-definition.js';
import { nodeStateOf } from './node-state.js';
import { RouteDispatch } from './route-dispatch.js';

/** A node's default dispatcher: its filters, the rest of the route, then its handlers. */
export class NodeDispatcher extends Unobserved implements EventDispatcher {
  constructor(readonly node: object) {
    super();
  }

  dispatchEvent(given: TypedEvent, tail: EventDispatchChain): TypedEvent | null {
    return RouteDispatch.join(given, tail, (dispatch, event) => {
      this.capture(dispatch, event);
      const result = dispatch.goesOn(event) ? dispatch.delegate(TO_TAIL, event, tail) : event;
      this.bubble(dispatch, result);
      return result;
    });
  }

  /** Unless the route has ended, runs the filters from the event's type upwards. Reads each list only in its turn. */
  capture(dispatch: RouteDispatch, event: TypedEvent): void {
    if (!dispatch.goesOn(event)) return;
    const { node } = this;
    const state = nodeStateOf(node);
    for (let type: TypeDefinition | undefined = definitionOf(event.eventType); type; type = type.parent) {
      if (state.filters) dispatch.callAt(node, event, state.filters.snapshot(type));
    }
  }

  /** As `capture`, for the handlers. Within a type, the handler from `setEventHandler` runs last. */
  bubble(dispatch: RouteDispatch, event: TypedEvent | null): void {
    if (!dispatch.goesOn(event)) return;
    const { node } = this;
    const state = nodeStateOf(node);
    for (let type: TypeDefinition | undefined = definitionOf(event.eventType); type; type = type.parent) {
      if (state.handlers) dispatch.callAt(node, event, state.handlers.snapshot(type));
      const last = state.replaceable?.get(type);
      if (last) dispatch.callAt(node, event, [last]);
    }
  }
}

/** Wraps the tail as a dispatcher. The tail may be a user's chain, so it too must be called through `delegate`. */
const TO_TAIL: EventDispatcher = { dispatchEvent: (event, tail) => tail.dispatchEvent(event) };
