/**
 * Fires were nested too deeply. This error bypasses every exception handler, and ends all the nested fires.
 * If listeners had already failed, `cause` is an `EventException` with their errors.
 */
export class EventCycleError extends Error {
  override readonly name: string = 'EventCycleError';
}

/** How many rounds of listeners setting each other off make a cycle. Rounds may be nested, queued or repeated. */
export const MAX_ROUNDS = 256;

/** For a loop that repeats while listeners cause more work: the error to throw once `rounds` reaches the limit. */
export function cycleAfter(rounds: number, who: string, advice: string): EventCycleError | undefined {
  return rounds < MAX_ROUNDS
    ? undefined
    : new EventCycleError(`${who} for more than ${MAX_ROUNDS} generations. ${advice}`);
}
