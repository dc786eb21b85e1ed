// What a fire changes on an event.
import { refuse } from '../../core/check/index.js';
import { stateSlot } from '../../core/mixin/state-slot.js';
import type { DispatchTarget } from '../event-dispatcher.js';
import type { TypedEvent } from '../event-model.js';
import type { Flight } from './dispatch.js';

/** An event's outcome, and the fire that it is in. */
export class EventState {
  consumed = false;
  stopped = false;
  /** Shared by all the events of one fire, as a dispatcher may pass on another in place of the one that was fired. */
  verdict = { cancelled: false };
  /** Whether the outcome is that of a fire which is over, rather than set since. */
  stale = false;
  flight: Flight | undefined = undefined;

  /** See `Unobserved`. */
  get [Symbol.toStringTag](): string {
    return 'EventState';
  }
}

/** The slot of every `TypedEvent`. */
export const EVENT_SLOT = stateSlot(() => new EventState());

/** The state of an event. */
export const eventStateOf = EVENT_SLOT.get;

/** Marks the prototype of `TypedEvent`. */
export const IS_TYPED_EVENT = Symbol('TypedEvent');

/** The key of the `Flight` that a chain belongs to. */
export const FLIGHT = Symbol('flight');

/** The source or target of an event that has none. */
export const NULL_SOURCE_TARGET: DispatchTarget = Object.freeze<DispatchTarget & object>(
  new (class NullSourceTarget implements DispatchTarget {
    buildEventDispatchChain<T>(tail: T): T {
      return tail;
    }
  })(),
);

/** The event with the properties that are read-only to users made writable. */
export function writable(event: TypedEvent): { source: unknown; target: DispatchTarget } {
  return event;
}

/** Refuses anything but a `TypedEvent`. */
export function checkEvent(event: unknown, expected = 'a TypedEvent'): asserts event is TypedEvent {
  if ((event as Partial<TypedEvent> | undefined)?.[IS_TYPED_EVENT] !== true) refuse(expected, event);
}
