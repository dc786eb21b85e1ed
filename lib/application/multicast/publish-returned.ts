import { collect, isPromise, overflowToCycle, throwAny } from '../../core/extension.js';
import { ApplicationEvent } from '../application-event.js';
import { warnIfLazy, warnOfEventClass } from './warnings.js';

type Publish = (event: ApplicationEvent) => Promise<unknown> | undefined;

/**
 * Publishes the events that a decorated method returned or resolves to. Gives a promise only if it has to wait.
 * An event that fails or is refused holds up no later one, unless `failFast` is set or it ends in a cycle.
 */
export function publishReturned(result: unknown, name: string, failFast: boolean, publish: Publish): unknown {
  if (isPromise(result))
    return Promise.resolve(result).then((value) => publishReturned(value, name, failFast, publish));
  warnIfLazy(result, name);
  const values: unknown[] = Array.isArray(result) || result instanceof Set ? [...result] : [result];
  values.forEach(warnOfEventClass);
  const events = values.filter((value) => value instanceof ApplicationEvent).values();
  const errors: unknown[] = [];

  const fail = (error: unknown): void => collect(errors, overflowToCycle(error), failFast);
  const publishRest = (): unknown => {
    for (const event of events) {
      try {
        const published = publish(event);
        if (published) return published.catch(fail).then(publishRest);
      } catch (error) {
        fail(error);
      }
    }
    return throwAny(errors);
  };
  return publishRest();
}
