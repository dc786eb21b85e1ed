import { className, isPromise, nameOr, refuse } from '../base/index.js';
import { isOwnPromise } from '../core/extension.js';
import { EventObject } from '../core/index.js';

/** The base of the events that a context routes by class. `S` is the type of the source. */
export class ApplicationEvent<S = unknown> extends EventObject<S> {
  /** When the event was made, in milliseconds since the epoch. */
  readonly timestamp: number = Date.now();

  /** When the event was made, in milliseconds since the epoch. */
  getTimestamp(): number {
    return this.timestamp;
  }
}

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

/** Published by a context for an event or a payload that matched no listener's selector, as in Guava. */
export class DeadEvent extends ApplicationEvent {
  constructor(
    source: unknown,
    /** What was published. */
    readonly event: unknown,
  ) {
    super(source);
  }

  /** What was published. */
  getEvent(): unknown {
    return this.event;
  }
}

/** Gives an event as it is, and wraps a payload in a `PayloadApplicationEvent`. */
export function eventOf(published: unknown, source: object): ApplicationEvent {
  return published instanceof ApplicationEvent ? published : new PayloadApplicationEvent(source, published);
}

/** Names an event for messages by its class, or by a bare payload's class. Its fields may be private, so none shows. */
export function eventClassName(event: unknown): string {
  return nameOr('Object', () => {
    const isBare = event instanceof PayloadApplicationEvent && event.constructor === PayloadApplicationEvent;
    return className(Object(isBare ? event.payload : event));
  });
}

/** The event, followed by what it wraps: its payload, or the contents of a `DeadEvent`. */
export function publishedIn(event: unknown): unknown[] {
  if (event instanceof DeadEvent) return [event, ...publishedIn(event.event)];
  return event instanceof PayloadApplicationEvent ? [event, event.payload] : [event];
}

/** Whether a result is a thenable that the user published, such as a query builder. The library must not await it. */
export function isPublishedThenable(result: unknown, event: unknown): boolean {
  return isPromise(result) && !isOwnPromise(result, publishedIn(event));
}
