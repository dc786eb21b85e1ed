import { refuse } from '../base/index.js';
import { checkEvent, checkTarget } from './delivery/check-role.js';
import { eventStateOf } from './delivery/event-state.js';
import type { DispatchTarget, TypedEvent } from './event-model.js';
import { Chain } from './route/chain.js';
import { RouteDispatch } from './route/route-dispatch.js';

/**
 * Sends an event through the filters from the root to the target, and through the handlers back up.
 *
 * @returns the event with its outcome. This is a copy if the given event is in the middle of another fire.
 * @throws {EventException} after the route, with all failures, if the event's type has the default exception handler.
 */
export function fireEvent<E extends TypedEvent>(target: DispatchTarget, event: E): E {
  checkTarget(target, 'the target');
  checkEvent(event);
  const chain = target.buildEventDispatchChain(new Chain());
  if (typeof chain?.dispatchEvent !== 'function') refuse('buildEventDispatchChain to return a chain', chain);

  return RouteDispatch.run(event, target, (acquired) => {
    if (chain.dispatchEvent(acquired) === null) eventStateOf(acquired).consumed = true;
    return acquired;
  });
}
