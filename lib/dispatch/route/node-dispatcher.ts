import { Unobserved } from '../../base/index.js';
import { mergeByOrder, NONE, overtakes, type Snapshot } from '../../core/extension.js';
import type { EventDispatchChain, EventDispatcher, TypedEvent } from '../event-model.js';
import { definitionOf } from '../types/type-definition.js';
import { nodeStateOf } from './node-state.js';
import { RouteDispatch } from './route-dispatch.js';

/** A node's default dispatcher: its filters, the rest of the route, then its handlers. */
export class NodeDispatcher extends Unobserved implements EventDispatcher {
  constructor(readonly node: object) {
    super();
  }

  dispatchEvent(given: TypedEvent, tail: EventDispatchChain): TypedEvent | null {
    return RouteDispatch.join(given, tail, (event, dispatch) => {
      this.capture(dispatch, event);
      const result = dispatch.goesOn(event) ? dispatch.delegate(TO_TAIL, event, tail) : event;
      this.bubble(dispatch, result);
      return result;
    });
  }

  /** Unless the route has ended, runs the filters from the event's type upwards. */
  capture(dispatch: RouteDispatch, event: TypedEvent): void {
    const state = nodeStateOf(this.node);
    if (!dispatch.goesOn(event) || !state.filters) return;
    const { lineage } = definitionOf(event.eventType);
    this.callLists(dispatch, event, lineage.length, (i) => state.filters?.snapshot(lineage[i]!) ?? NONE);
  }

  /** As `capture`, for the handlers. Each type has two lists: the added handlers, then the replaceable one. */
  bubble(dispatch: RouteDispatch, event: TypedEvent | null): void {
    const state = nodeStateOf(this.node);
    if (!dispatch.goesOn(event) || !(state.handlers ?? state.replaceable)) return;
    const { lineage } = definitionOf(event.eventType);
    this.callLists(dispatch, event, lineage.length * 2, (i) => {
      const type = lineage[Math.floor(i / 2)]!;
      return (i % 2 === 0 ? state.handlers?.snapshot(type) : state.replaceable?.get(type)) ?? NONE;
    });
  }

  /** As in JavaFX, a list is read only in its turn. Lists whose calls `order` interleaves share one turn. */
  private callLists(dispatch: RouteDispatch, event: TypedEvent, count: number, listAt: (i: number) => Snapshot): void {
    for (let i = 0; i < count && !dispatch.stopped; i++) {
      let calls = listAt(i);
      if (calls.length === 0) continue;
      for (let later = i + 1; later < count; later++) {
        if (overtakes(listAt(later), calls)) while (i < later) calls = mergeByOrder(calls, listAt(++i));
      }
      dispatch.callAt(this.node, event, calls);
    }
  }
}

/** Wraps the tail as a dispatcher. The tail may be a user's chain, so it too must be called through `delegate`. */
const TO_TAIL: EventDispatcher = { dispatchEvent: (event, tail) => tail.dispatchEvent(event) };
