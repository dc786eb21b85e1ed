/**
 * Fires were nested too deeply. It passes every exception handler and ends the whole cascade.
 * If listeners had already failed, `cause` is an `EventException` with their errors.
 */
export class EventCycleError extends Error {
  override readonly name: string = 'EventCycleError';
}
