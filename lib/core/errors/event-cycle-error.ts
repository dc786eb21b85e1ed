/**
 * Fires were nested too deeply. It passes every exception handler and ends the whole cascade.
 * If listeners had already failed, `cause` is an `EventException` with their errors.
 */
export class EventCycleError extends Error {
  override readonly name: string = 'EventCycleError';
}

/** How many rounds of listeners causing each other count as a cycle, be they nested, queued or repeated. */
export const MAX_ROUNDS = 256;

/** The error for a loop that runs until listeners stop causing more, if that many rounds are too many. */
export function cycleAfter(rounds: number, who: string, advice: string): EventCycleError | undefined {
  return rounds < MAX_ROUNDS
    ? undefined
    : new EventCycleError(`${who} for more than ${MAX_ROUNDS} generations. ${advice}`);
}
