// A durable listener's call, and what its interceptors may make of it.
import { warnIfLazy, type ExtensionHost } from '../../application/extension.js';
import type { InterceptedCall } from '../../application/index.js';
import { isPromise, warnOnce } from '../../core/extension.js';

/** The promise that `proceed` gives. It knows whether anybody has taken it up. */
class CallPromise extends Promise<unknown> {
  isTakenUp = false;
  hasSettled = false;

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<A, B>(
    onValue?: ((value: unknown) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.isTakenUp = true;
    return super.then(onValue, onError);
  }
}

/**
 * Makes a call through the interceptors, and settles as its event must. They may skip the call, repeat it, or catch its
 * error. But if they end without having waited for the last call, its own outcome counts.
 */
export async function callIntercepted(
  context: ExtensionHost,
  call: InterceptedCall,
  invoke: () => unknown,
): Promise<void> {
  let last: { readonly outcome: Promise<unknown>; readonly given: CallPromise } | undefined;
  let haveEnded = false;
  const proceed = (): unknown => {
    if (haveEnded) {
      warnOnce(
        `An interceptor has called proceed for ${call.name} after it had ended, when the event already counted as done. ` +
          'Return a promise that waits for proceed().',
      );
      return invoke();
    }
    last = undefined;
    const result = invoke();
    if (!isPromise(result)) return (warnIfLazy(result, call.name), result);
    const outcome = Promise.resolve(result).then((value) => (warnIfLazy(value, call.name), value));
    const given: CallPromise = new CallPromise((resolve) => resolve(outcome.finally(() => (given.hasSettled = true))));
    // A failure that nobody takes up is the event's, and no unhandled rejection.
    void Promise.prototype.then.call(given, undefined, () => {});
    last = { outcome, given };
    return given;
  };
  try {
    const result = context.intercept(call, proceed);
    if (isPromise(result)) await result;
  } finally {
    haveEnded = true;
  }
  if (last && !(last.given.isTakenUp && last.given.hasSettled)) await last.outcome;
}
