// A durable listener's call, and what its interceptors may make of it.
import { warnIfLazy, type ExtensionHost } from '../../application/extension.js';
import type { InterceptedCall, ListenerInterceptor } from '../../application/index.js';
import { isPromise, warnOnce } from '../../core/extension.js';

/** The promise that `proceed` gives. It knows whether anybody has seen its outcome. */
class CallPromise extends Promise<unknown> {
  #isTakenUp = false;
  #hasSettled = false;

  /** Settles as `outcome` does. It has the further members of `original`, such as a `cancel`. */
  static of(outcome: Promise<unknown>, original: object): CallPromise {
    const given: CallPromise = new this((resolve) => resolve(outcome.finally(() => (given.#hasSettled = true))));
    // A failure that nobody takes up is the event's, and no unhandled rejection.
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
 * Makes a call through the interceptors, and settles as its event must. Each may skip the call, repeat it, or catch its
 * error. But if one ends without having waited for its last `proceed`, the outcome of that counts as its own.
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
    // No event can fail any more, so a rejection must not be hidden.
    return isPromise(result) ? Promise.resolve(result) : result;
  };
  return follow(interceptor(call, proceed), (value) => {
    hasEnded = true;
    if (last === undefined) warnIfLazy(value, `${call.name}'s interceptor`);
    return CallPromise.isUnseen(last?.result) ? CallPromise.of(Promise.resolve(last.result), last.result) : value;
  });
}

/** Gives `end` the result, or what that resolves to. */
function follow(result: unknown, end: (value: unknown) => unknown): unknown {
  return isPromise(result) ? CallPromise.of(Promise.resolve(result).then(end), result) : end(result);
}
