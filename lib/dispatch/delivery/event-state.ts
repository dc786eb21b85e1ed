import { stateSlot, type Hidden, type Holder } from '../../base/index.js';
import type { EventObject } from '../../core/index.js';
import { currentTurn } from './turn.js';

/** The key of an event's target. */
export const TARGET = Symbol('target');

/** What the machinery needs of a `TypedEvent`. A fire changes its target, which is read-only to users. */
export interface DispatchedEvent extends EventObject {
  [TARGET]: Hidden<object>;
  readonly target: object;
  readonly eventType: object;
  copyFor(source: unknown, target: never): unknown;
  mustPropagate(): boolean;
}

/** An event's outcome (consumed, stopped, cancelled) and current fire. Not `Unobserved`, so Vue tracks the outcome. */
export class EventState {
  consumed = false;
  stopped = false;
  /** Shared by all the events of one fire, as a dispatcher may pass on another event in place of the fired one. */
  verdict = { cancelled: false };
  /** Whether a fire has ever held the event. */
  fired = false;
  /** The first turn in which a listener had another source than the event's own. */
  sourceVariedIn: number | undefined = undefined;
  dispatch: { readonly ended: boolean; readonly node: object | undefined; release(): void } | undefined = undefined;

  /** Whether the event's last fire has ended. */
  get over(): boolean {
    return this.dispatch?.ended ?? this.fired;
  }

  /** Whether the running code may be a listener that has come back after the fire, and whose node is unknown. */
  get isSourceUnknown(): boolean {
    return this.sourceVariedIn !== undefined && this.over && this.sourceVariedIn !== currentTurn();
  }
}

/** The slot of every `TypedEvent`. It is configurable, so that a copy can drop the state it took from its original. */
export const EVENT_SLOT = stateSlot(() => new EventState(), Boolean, true);

/** The state of an event. */
export function eventStateOf(event: object): EventState {
  return (event as Holder<EventState>)[EVENT_SLOT.key] ?? EVENT_SLOT.get(event);
}

/** The source or target of an event that has none. */
export const NULL_SOURCE_TARGET = Object.freeze(
  new (class NullSourceTarget {
    buildEventDispatchChain<T>(tail: T): T {
      return tail;
    }
  })(),
);
