import { refuse } from '../core/check/index.js';
import { checkTarget } from './delivery/check-role.js';
import { checkEvent, eventStateOf } from './delivery/event-state.js';
import type { DispatchTarget } from './event-dispatcher.js';
import type { TypedEvent } from './event-model.js';
import { Chain } from './route/chain.js';
import { RouteFlight } from './route/route-dispatch.js';

/**
 * Sends an event through the filters from the root to the target, and through the handlers back up.
 *
 * @returns the event with its outcome: the one given, or a copy if that was already in flight.
 * @throws {EventException} after the route, with all its failures, under the default handler of the event's type.
 */
export function fireEvent<E extends TypedEvent>(target: DispatchTarget, event: E): E {
  checkTarget(target, 'the target');
  checkEvent(event);
  const chain = target.buildEventDispatchChain(new Chain());
  if (typeof chain?.dispatchEvent !== 'function') refuse('buildEventDispatchChain to return a chain', chain);

  const flight = new RouteFlight(event);
  return flight.fly(() => {
    const boarded = flight.board(event, target);
    flight.enclose(() => {
      if (chain.dispatchEvent(boarded) === null) eventStateOf(boarded).consumed = true;
    });
    return boarded;
  });
}
