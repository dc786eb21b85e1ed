// What a context tells its exception handlers, and what it knows of them.
import { failureLabels } from '../../core/extension.js';
import { FAIL_FAST, PRINT_EVENT_EXCEPTIONS, type ExceptionHandler } from '../../core/index.js';
import type { Labelled } from './workload.js';

const byLabel = new WeakSet<ExceptionHandler>();

/** The handler, with a note of the call's label for whoever prints the failure. `FAIL_FAST` is known by its identity. */
export function labelling(handler: ExceptionHandler, call: Labelled): ExceptionHandler {
  if (handler === FAIL_FAST) return handler;
  return (error, failure) => {
    failureLabels.set(failure, call.label);
    return handler(error, failure);
  };
}

/** Makes a handler that gets the error and the label of the call. It cannot see the event, which keeps a publish fast. */
export function handlerByLabel(handle: (error: unknown, label: string | undefined) => void): ExceptionHandler {
  const handler: ExceptionHandler = (error, failure) => handle(error, failureLabels.get(failure));
  byLabel.add(handler);
  return handler;
}

/** By its text, as `length` counts neither rest parameters nor those with a default. A bound function shows no text. */
export function mayReadEvent(handler: ExceptionHandler): boolean {
  const text = Function.prototype.toString.call(handler);
  const takesErrorAlone = /^[\w$\s]*(\([\w$\s]*\)|=>)/.test(text) && !/arguments|\[native code\]/.test(text);
  return !takesErrorAlone && handler !== PRINT_EVENT_EXCEPTIONS && !byLabel.has(handler);
}
