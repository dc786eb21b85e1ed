// Calling the callbacks of a type and of its supertypes.
import { refuse } from '../../core/check/index.js';
import type { Snapshot } from '../../core/storage/registry.js';
import type { TypedEvent } from '../event-model.js';
import { definitionOf, type TypeDefinition } from '../types/type-definition.js';
import { Flight } from './dispatch.js';
import { checkEvent } from './event-state.js';

/** Calls the callbacks, and returns the event that they got. */
export function trigger<E extends TypedEvent>(type: TypeDefinition, given: E): E {
  const { flight, snapshots } = prepare(type, given);
  return flight.fly(() => {
    const event = flight.board(given);
    flight.run(untilStopped(snapshots, flight, event));
    return event;
  });
}

/** As `trigger`, but awaits each callback in turn. */
export async function triggerAsync<E extends TypedEvent>(type: TypeDefinition, given: E): Promise<E> {
  const { flight, snapshots } = prepare(type, given);
  try {
    const event = flight.board(given);
    await flight.runAsync(untilStopped(snapshots, flight, event));
    return event;
  } finally {
    flight.land();
  }
}

function prepare(type: TypeDefinition, given: TypedEvent): { flight: Flight; snapshots: Snapshot[] } {
  checkEvent(given);
  if (definitionOf(given.eventType) !== type) refuse(`an event of the type ${type.name}`, given.eventType);
  const snapshots: Snapshot[] = [];
  for (let each: TypeDefinition | undefined = type; each; each = each.parent) snapshots.push(each.callbacks.snapshot());
  return { flight: new Flight(given), snapshots };
}

function* untilStopped(snapshots: Snapshot[], flight: Flight, event: TypedEvent): Iterable<object> {
  for (const snapshot of snapshots) {
    for (const entry of snapshot) {
      yield entry;
      if (!flight.proceeds(event)) return;
    }
  }
}
