import { refuse } from '../../base/index.js';
import type { DispatchedEvent } from './event-state.js';

/** Marks the prototype of `TypedEvent`. */
export const IS_TYPED_EVENT = Symbol('TypedEvent');

/** Refuses anything but a `TypedEvent`. */
export function checkEvent(event: unknown, expected = 'a TypedEvent'): asserts event is DispatchedEvent {
  if ((event as { [IS_TYPED_EVENT]?: true } | undefined)?.[IS_TYPED_EVENT] !== true) refuse(expected, event);
}

/** Refuses what cannot be fired at. `role` names the value in the error. */
export function checkTarget(target: { buildEventDispatchChain: unknown }, role: string): void {
  if (typeof target?.buildEventDispatchChain !== 'function') refuse(`${role} to be a DispatchTarget`, target);
}

/** Refuses what cannot dispatch. */
export function checkDispatcher(dispatcher: { dispatchEvent: unknown }): void {
  if (typeof dispatcher?.dispatchEvent !== 'function') refuse('an EventDispatcher', dispatcher);
}
