// What a fire changes on an event. It lies under symbol keys, and is written only through this module's types.
import { refuse } from '../core/check.js';
import type { DispatchTarget } from './event-dispatcher.js';
import type { TypedEvent } from './typed-event.js';

/** The key of an event's outcome, a union of the three bits below. */
export const OUTCOME = Symbol('outcome');
/** Set by `consume()`. */
export const CONSUMED = 1;
/** Set by `stopPropagation()`. */
export const STOPPED = 2;
/** Set by `cancel()`. */
export const CANCELLED = 4;

/** The key of the `Flight` that an event or a chain belongs to at the moment. */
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
  if ((event as Partial<TypedEvent> | undefined)?.[OUTCOME] === undefined) refuse(expected, event);
}
