// Runs a durable listener's call through the interceptors, and decides the call's outcome.
import { warnIfLazy, type ExtensionHost } from '../../application/extension.js';
import type { InterceptedCall, ListenerInterceptor } from '../../application/index.js';
import { isPromise, warnOnce } from '../../core/extension.js';

/** The promise that `proceed` returns. It records whether anybody has waited for its outcome. */
class CallPromise extends Promise<unknown> {
  #isTakenUp = false;
  #hasSettled = false;

  /** A promise that settles as `outcome` does. It also has the extra members of `original`, such as a `cancel`. */
  static of(outcome: Promise<unknown>, original: object): CallPromise {
    const given: CallPromise = new this((resolve) => resolve(outcome.finally(() => (given.#hasSettled = true))));
    // A rejection that nobody waits for fails the event, so it must not also be an unhandled rejection.
    void Promise.prototype.then.call(given, undefined, () => {});
    for (let owner = original; owner && owner !== Promise.prototype; owner = Object.getPrototypeOf(owner)) {
      for (const key of Object.getOwnPropertyNames(owner).filter((each) => !(each in given))) {
        Object.defineProperty(given, key, { get: () => memberOf(original, key) });
      }
    }
    return given;
  }

  static isUnseen(result: unknown): result is CallPromise {
    return result instanceof CallPromise && !(result.#isTakenUp && result.#hasSettled);
  }

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  override then<A, B>(
    onValue?: ((value: unknown) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#isTakenUp = true;
    return super.then(onValue, onError);
  }
}

function memberOf(object: object, key: string): unknown {
  const value: unknown = Reflect.get(object, key);
  return typeof value === 'function' ? value.bind(object) : value;
}

/**
 * Makes a call through the interceptors, and rejects if the attempt must fail. An interceptor may skip the call, repeat
 * it, or catch its error. If an interceptor ends without waiting for its last `proceed`, the outcome of that `proceed`
 * counts as the interceptor's outcome.
 */
export async function callIntercepted(
  context: ExtensionHost,
  call: InterceptedCall,
  invoke: () => unknown,
): Promise<void> {
  const listen = (): unknown => follow(invoke(), (value) => (warnIfLazy(value, call.name), value));
  const result = context.intercept(call, listen, (interceptor) => (_, next) => around(interceptor, call, next));
  if (isPromise(result)) await result;
}

function around(interceptor: ListenerInterceptor, call: InterceptedCall, next: () => unknown): unknown {
  let last: { result?: unknown } | undefined;
  let hasEnded = false;
  const proceed = (): unknown => {
    last = {};
    if (!hasEnded) return (last.result = next());
    warnOnce(
      `An interceptor has called proceed for ${call.name} after it had ended, when the event already counted as done. ` +
        'Return a promise that waits for proceed().',
    );
    const result = next();
    // The event already counts as done and cannot fail, so a rejection must not be hidden.
    return isPromise(result) ? Promise.resolve(result) : result;
  };
  return follow(interceptor(call, proceed), (value) => {
    hasEnded = true;
    if (last === undefined) warnIfLazy(value, `${call.name}'s interceptor`);
    return CallPromise.isUnseen(last?.result) ? CallPromise.of(Promise.resolve(last.result), last.result) : value;
  });
}

/** Calls `end` with the result or, if the result is a promise, with its value. */
function follow(result: unknown, end: (value: unknown) => unknown): unknown {
  return isPromise(result) ? CallPromise.of(Promise.resolve(result).then(end), result) : end(result);
}
