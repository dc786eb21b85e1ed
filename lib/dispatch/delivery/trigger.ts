// Calling the callbacks of a type and of its supertypes.
import { refuse } from '../../base/index.js';
import { mergeByOrder, NONE, runRound, runRoundAsync, type Snapshot } from '../../core/extension.js';
import { definitionOf, type TypeDefinition } from '../types/type-definition.js';
import { checkEvent } from './check-role.js';
import { Dispatch } from './dispatch.js';
import type { DispatchedEvent } from './event-state.js';

/** Calls the callbacks, and returns the event that they got. */
export function trigger<E extends DispatchedEvent>(type: TypeDefinition, given: E): E {
  const calls = callbacksFor(type, given);
  const dispatch = new Dispatch(given);
  try {
    const event = dispatch.acquire(given);
    runRound(calls, dispatch);
    return event;
  } finally {
    dispatch.ended = true;
    dispatch.release();
  }
}

/** As `trigger`, but awaits each callback in turn. */
export async function triggerAsync<E extends DispatchedEvent>(type: TypeDefinition, given: E): Promise<E> {
  const calls = callbacksFor(type, given);
  const dispatch = new Dispatch(given);
  try {
    const event = dispatch.acquire(given);
    await runRoundAsync(calls, dispatch);
    return event;
  } finally {
    dispatch.ended = true;
    dispatch.release();
  }
}

function callbacksFor(type: TypeDefinition, event: unknown): Snapshot {
  checkEvent(event);
  if (definitionOf(event.eventType) !== type) refuse(`an event of the type ${type.name}`, event.eventType);
  let calls = NONE;
  for (const each of type.lineage) calls = mergeByOrder(calls, each.callbacks.snapshot());
  return calls;
}
