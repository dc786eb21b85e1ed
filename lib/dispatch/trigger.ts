// Calling the callbacks of a type and of its supertypes.
import { refuse } from '../core/check.js';
import type { Snapshot } from '../core/registry.js';
import { checkEvent } from './event-state.js';
import { Flight } from './flight.js';
import { definitionOf, type TypeDefinition } from './type-definition.js';
import type { TypedEvent } from './typed-event.js';

/** Calls the callbacks, and returns the event that they got. */
export function trigger<E extends TypedEvent>(type: TypeDefinition, given: E): E {
  const { flight, event, calls } = prepare(type, given);
  flight.run(calls);
  return event;
}

/** As `trigger`, but awaits each callback in turn. */
export async function triggerAsync<E extends TypedEvent>(type: TypeDefinition, given: E): Promise<E> {
  const { flight, event, calls } = prepare(type, given);
  try {
    await flight.runAsync(calls);
  } finally {
    flight.land();
  }
  return event;
}

function prepare<E extends TypedEvent>(
  type: TypeDefinition,
  given: E,
): { flight: Flight; event: E; calls: Iterable<object> } {
  checkEvent(given);
  if (definitionOf(given.eventType) !== type) refuse(`an event of the type ${type.name}`, given.eventType);
  const snapshots: Snapshot[] = [];
  for (let each: TypeDefinition | undefined = type; each; each = each.parent) snapshots.push(each.callbacks.snapshot());
  const flight = new Flight(given);
  const event = flight.board(given);
  return { flight, event, calls: untilStopped(snapshots, flight, event) };
}

function* untilStopped(snapshots: Snapshot[], flight: Flight, event: TypedEvent): Iterable<object> {
  for (const snapshot of snapshots) {
    for (const entry of snapshot) {
      yield entry;
      if (!flight.proceeds(event)) return;
    }
  }
}
