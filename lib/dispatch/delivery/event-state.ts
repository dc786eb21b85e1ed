import { stateSlot, type Holder } from '../../core/extension.js';

/** What the machinery needs of a `TypedEvent`. A fire changes its source and target, which are read-only to users. */
export interface DispatchedEvent {
  source: unknown;
  target: object;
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
  /** Whether the outcome is left over from a finished fire. Setting the outcome clears this. */
  stale = false;
  dispatch: { readonly ended: boolean; release(): void } | undefined = undefined;
}

/** The slot of every `TypedEvent`. It is configurable, so that a copy can drop the state it took from its original. */
export const EVENT_SLOT = stateSlot(() => new EventState(), Boolean, true);

/** The state of an event. */
export function eventStateOf(event: object): EventState {
  return (event as Holder<EventState>)[EVENT_SLOT.key] ?? EVENT_SLOT.get(event);
}

/** The state of an event whose outcome is about to be set. */
export function outcomeToSet(event: object): EventState {
  const state = eventStateOf(event);
  state.stale = false;
  return state;
}

/** The source or target of an event that has none. */
export const NULL_SOURCE_TARGET = Object.freeze(
  new (class NullSourceTarget {
    buildEventDispatchChain<T>(tail: T): T {
      return tail;
    }
  })(),
);
