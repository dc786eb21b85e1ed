// Publishing the events that a decorated method has returned or resolved to.
import { className } from '../../base/index.js';
import { collect, overflowToCycle, throwAny, type FailureReport, type Wait } from '../../core/extension.js';
import { FAIL_FAST } from '../../core/index.js';
import { ApplicationEvent } from '../application-event.js';
import type { ContextState } from './context-state.js';
import { checkEvent, isPlainObject } from './mistakes.js';
import type { Publish } from './publish.js';

type Call = FailureReport & { readonly context: ContextState; readonly publish: Publish };

/**
 * Gives a promise only if it has to wait. If one event fails or is refused, the later events are still published. Only
 * `FAIL_FAST` or an event cycle stops them.
 */
export function publishReturned(result: unknown, call: Call): Wait {
  const { context, publish } = call;
  const values = (Array.isArray(result) || result instanceof Set ? [...result] : [result]).values();
  const errors: unknown[] = [];
  const fail = (error: unknown): void =>
    collect(errors, overflowToCycle(error), context.settings.exceptionHandler === FAIL_FAST);
  const publishRest = (): Wait => {
    for (const value of values) {
      try {
        const wait =
          value instanceof ApplicationEvent ? publish.dispatcher.republish(context, value) : ignore(value, call);
        if (wait) return wait.catch(fail).then(publishRest);
      } catch (error) {
        fail(error);
      }
    }
    return void throwAny(errors);
  };
  return publishRest();
}

/** Refuses a returned value that is not published, though it was surely meant to be. */
function ignore(value: unknown, call: Call): undefined {
  if (typeof value === 'function' && value.prototype instanceof ApplicationEvent) checkEvent(value);
  if (typeof value !== 'object' || value === null || isPlainObject(value)) return;
  if (value === call.listener || call.given.includes(value) || !call.context.selects(value, true)) return;
  throw new TypeError(
    `The listener ${call.name} has returned an instance of ${className(value)}, which has listeners but is no ` +
      'ApplicationEvent, and so is not published. Call publishEvent with it, or return nothing.',
  );
}
