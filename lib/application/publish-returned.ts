import { abandon } from '../core/abandon.js';
import { EventException } from '../core/event-exception.js';
import { isPromise } from '../core/invoke.js';
import { ApplicationEvent } from './application-event.js';

type Publish = (event: ApplicationEvent) => void | Promise<void>;

/** Publishes the events that a decorated method returned or resolves to. Gives a promise only if it has to wait. */
export function publishReturned(result: unknown, publish: Publish): unknown {
  if (isPromise(result)) return Promise.resolve(result).then((value) => publishReturned(value, publish));
  const events = (Array.isArray(result) ? result : [result]).filter((value) => value instanceof ApplicationEvent);
  return publishEach(events.values(), publish, []);
}

function publishEach(events: IterableIterator<ApplicationEvent>, publish: Publish, errors: unknown[]): unknown {
  // Failures that were collected hold up no later event. Anything else, as under FAIL_FAST, was meant to leave at once.
  const fail = (error: unknown): void => {
    if (error instanceof EventException) errors.push(error);
    else abandon(errors, error);
  };
  for (const event of events) {
    try {
      const published = publish(event);
      if (published) return published.catch(fail).then(() => publishEach(events, publish, errors));
    } catch (error) {
      fail(error);
    }
  }
  if (errors.length > 0) throw new EventException(errors);
  return undefined;
}
