import { refuse } from '../../core/check/index.js';
import type { DispatchTarget, EventDispatcher } from '../event-dispatcher.js';

/** Refuses what cannot be fired at. `role` names the value in the error. */
export function checkTarget(target: DispatchTarget, role: string): void {
  if (typeof target?.buildEventDispatchChain !== 'function') refuse(`${role} to be a DispatchTarget`, target);
}

/** Refuses what cannot dispatch. */
export function checkDispatcher(dispatcher: EventDispatcher): void {
  if (typeof dispatcher?.dispatchEvent !== 'function') refuse('an EventDispatcher', dispatcher);
}
