import { className, isReference, listenerName, nameOr } from '../base/describe.js';
import { printError, printFailure } from '../base/host.js';

/**
 * Called as each listener fails; `event` is the first argument fired. What it throws is collected, and leaves the fire
 * in one `EventException` after the last listener.
 */
export type ExceptionHandler = (
  error: unknown,
  failure: { readonly listener: object; readonly event: unknown },
) => void;

/** The default: it rethrows, so every error is collected. After the last listener they leave in one `EventException`. */
export const THROW_EVENT_EXCEPTIONS: ExceptionHandler = (error) => {
  throw error;
};

/** What an entry point that knows its listeners' names calls the failed call, as in `Mailer.send on OrderPlaced`. */
export const failureLabels = /* @__PURE__ */ new WeakMap<object, string>();

/** Prints each error with `console.error`, with the listener's name and the event's class, as far as they have any. */
export const PRINT_EVENT_EXCEPTIONS: ExceptionHandler = (error, failure) => {
  // A handler of the user's may pass on the error alone.
  const { listener = {}, event } = Object(failure) as Partial<typeof failure>;
  const onEvent = isReference(event) ? ` on ${nameOr('Object', () => className(event))}` : '';
  const label = failureLabels.get(failure) ?? listenerName(listener) + onEvent;
  if (label === 'anonymous') printError(error);
  else printFailure(`the listener ${label}`, error);
};

/** Ignores errors. */
export const SUPPRESS_EVENT_EXCEPTIONS: ExceptionHandler = () => {};

/** As in Java: the first error leaves the fire at once, unwrapped. Recognised by identity, so pass it as it is. */
export const FAIL_FAST: ExceptionHandler = (error) => {
  throw error;
};
