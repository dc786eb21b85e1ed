import { className, isReference, listenerName, nameOr } from '../../base/describe.js';
import { printError, printFailure } from '../../base/print.js';

/**
 * Called as each listener fails. `event` is the first argument of the fire. Whatever the handler throws is collected,
 * and the fire throws it all in one `EventException` after the last listener.
 */
export type ExceptionHandler = (
  error: unknown,
  failure: { readonly listener: object; readonly event: unknown },
) => void;

/** The default handler. It rethrows, so the fire throws every error in one `EventException` after the last listener. */
export const THROW_EVENT_EXCEPTIONS: ExceptionHandler = (error) => {
  throw error;
};

/** A label for a handler's `failure`, such as `Mailer.send on OrderPlaced`. Set by entry points that know the names. */
export const failureLabels = /* @__PURE__ */ new WeakMap<object, string>();

/** Prints each error with `console.error`. Names the listener and the event's class, where they are known. */
export const PRINT_EVENT_EXCEPTIONS: ExceptionHandler = (error, failure) => {
  // A user's handler may call this one with the error alone.
  const { listener = {}, event } = Object(failure) as Partial<typeof failure>;
  const onEvent = isReference(event) ? ` on ${nameOr('Object', () => className(event))}` : '';
  const label = failureLabels.get(failure) ?? listenerName(listener) + onEvent;
  if (label === 'anonymous') printError(error);
  else printFailure(`the listener ${label}`, error);
};

/** Ignores errors. */
export const SUPPRESS_EVENT_EXCEPTIONS: ExceptionHandler = () => {};

/** As in Java, the fire throws the first error at once, unwrapped. Do not wrap this handler: its identity counts. */
export const FAIL_FAST: ExceptionHandler = (error) => {
  throw error;
};
