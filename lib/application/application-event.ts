import { EventObject } from '../core/event-object.js';

/** The base of the events that a context routes by class. `S` is the type of the source. */
export class ApplicationEvent<S = unknown> extends EventObject<S> {
  /** When the event was made, in milliseconds since the epoch. */
  readonly timestamp: number = Date.now();

  /** When the event was made, in milliseconds since the epoch. */
  getTimestamp(): number {
    return this.timestamp;
  }
}
