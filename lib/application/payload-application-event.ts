import { refuse } from '../core/check/index.js';
import { ApplicationEvent } from './application-event.js';

/** Carries any value as an event. Extend it for generic events, and select those with `withPayload`. */
export class PayloadApplicationEvent<T = unknown> extends ApplicationEvent {
  /** @throws {TypeError} if the payload is `null` or `undefined`, which have no class to be routed by. */
  constructor(
    source: unknown,
    /** The value that was published. */
    readonly payload: T,
  ) {
    super(source);
    if (payload == null) refuse('an event or a payload', payload);
  }

  /** The value that was published. */
  getPayload(): T {
    return this.payload;
  }
}

/** What a message names an event by: the payload that was published bare, or else the event itself. */
export function subjectOf(event: ApplicationEvent): object {
  return event.constructor === PayloadApplicationEvent ? Object((event as PayloadApplicationEvent).payload) : event;
}
