// Runs a listener's call through the interceptors, and decides the call's outcome.
import { isPromise } from '../../base/index.js';
import { isPublishedThenable } from '../application-event.js';
import type { InterceptedCall, ListenerInterceptor } from '../application-listener.js';
import { checkResult } from './mistakes.js';

/** One call on its way through the interceptors. */
export interface Interception {
  readonly call: InterceptedCall;
  /** Calls the listener. */
  invoke(): unknown;
  /** Is given each promise of `proceed` that is left running, and whose outcome is not the call's. */
  adopt?(promise: Promise<unknown>): void;
}

/**
 * Makes a call through the interceptors from `index` on, the first of which is outermost. An interceptor may skip the
 * call, repeat it, or catch its error. If an interceptor returns without having waited for its last `proceed`, the
 * outcome of that `proceed` counts as the interceptor's. No promise is made unless the listener or an interceptor has one.
 */
export function intercept(chain: readonly ListenerInterceptor[], interception: Interception, index = 0): unknown {
  const interceptor = chain[index];
  if (interceptor === undefined) return interception.invoke();
  const { call } = interception;
  let last: CallPromise | undefined;
  let hasProceeded = false;
  let hasEnded = false;

  const proceed = (): unknown => {
    if (hasEnded) {
      throw new TypeError(
        `An interceptor has called proceed() for ${call.name} after it had ended, when the call already counted as ` +
          'skipped or done. Return a promise that waits for proceed().',
      );
    }
    last?.leaveTo(interception);
    last = undefined;
    hasProceeded = true;
    const result = intercept(chain, interception, index + 1);
    return isPromise(result) ? (last = CallPromise.of(result, call.name)) : checkResult(result, call.name);
  };
  const end = (value: unknown): unknown => {
    hasEnded = true;
    if (!hasProceeded) return checkResult(value, `${call.name}'s interceptor`);
    return last?.isUnseen ? last : value;
  };
  const fail = (error: unknown): never => {
    hasEnded = true;
    last?.leaveTo(interception);
    throw error;
  };

  let result;
  try {
    result = interceptor(call, proceed);
  } catch (error) {
    fail(error);
  }
  const goesOn = result !== last && isPromise(result) && !isPublishedThenable(result, call.event);
  return goesOn ? Promise.resolve(result).then(end, fail) : end(result);
}

/** The promise that `proceed` returns. It records whether anybody has waited for its outcome. */
class CallPromise extends Promise<unknown> {
  #isTakenUp = false;
  #hasSettled = false;

  /** A promise that settles as `original` does. It also has the extra members of `original`, such as a `cancel`. */
  static of(original: PromiseLike<unknown>, name: string): CallPromise {
    const promise = new this((resolve, reject) => {
      void Promise.resolve(original)
        .then((value) => checkResult(value, name))
        .then(
          (value) => ((promise.#hasSettled = true), resolve(value)),
          (error) => ((promise.#hasSettled = true), reject(error)),
        );
    });
    // A rejection that nobody waits for fails the call, so it must not also be an unhandled rejection.
    void promise.#catch(() => {});
    for (let owner = original; owner && owner !== Promise.prototype; owner = Object.getPrototypeOf(owner)) {
      for (const key of Object.getOwnPropertyNames(owner).filter((each) => !(each in promise))) {
        Object.defineProperty(promise, key, { get: () => memberOf(original, key) });
      }
    }
    return promise;
  }

  static override get [Symbol.species](): PromiseConstructor {
    return Promise;
  }

  get isUnseen(): boolean {
    return !(this.#isTakenUp && this.#hasSettled);
  }

  /** Has an unseen call followed apart from the interceptor. Its failure counts only if nobody has asked for it. */
  leaveTo(interception: Interception): void {
    if (this.isUnseen) interception.adopt?.(this.#catch((error) => this.#isTakenUp || Promise.reject(error)));
  }

  override then<A, B>(
    onValue?: ((value: unknown) => A | PromiseLike<A>) | null,
    onError?: ((error: unknown) => B | PromiseLike<B>) | null,
  ): Promise<A | B> {
    this.#isTakenUp = true;
    return super.then(onValue, onError);
  }

  /** As `catch`, but does not count as waiting for the outcome. */
  #catch(onError: (error: unknown) => unknown): Promise<unknown> {
    return super.then(undefined, onError);
  }
}

function memberOf(object: object, key: string): unknown {
  const value: unknown = Reflect.get(object, key);
  return typeof value === 'function' ? value.bind(object) : value;
}
