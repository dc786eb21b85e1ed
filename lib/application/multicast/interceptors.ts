// Runs a listener's call through the interceptors, and decides the call's outcome.
import { isPromise } from '../../base/describe.js';
import { isPublishedThenable } from '../application-event.js';
import type { InterceptedCall, ListenerInterceptor } from '../application-listener.js';
import { checkResult } from './mistakes.js';

/** What lies behind the interceptors. */
export interface Target {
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
export function intercept(
  chain: readonly ListenerInterceptor[],
  call: InterceptedCall,
  target: Target,
  index = 0,
): unknown {
  return index === chain.length ? target.invoke() : new Interception(chain, call, target, index).run();
}

/** One interceptor's part of a call. */
class Interception {
  private last: CallPromise | undefined = undefined;
  private hasProceeded = false;
  private hasEnded = false;

  constructor(
    private readonly chain: readonly ListenerInterceptor[],
    private readonly call: InterceptedCall,
    private readonly target: Target,
    private readonly index: number,
  ) {}

  run(): unknown {
    const interceptor = this.chain[this.index]!;
    let result;
    try {
      result = interceptor(this.call, this.proceed.bind(this));
    } catch (error) {
      this.fail(error);
    }
    if (result === this.last || !isPromise(result) || isPublishedThenable(result, this.call.event))
      return this.end(result);
    return Promise.resolve(result).then(this.end.bind(this), this.fail.bind(this));
  }

  private proceed(): unknown {
    const { call, target } = this;
    if (this.hasEnded) refuseLate(call);
    this.last?.leaveTo(target);
    this.last = undefined;
    this.hasProceeded = true;
    const result = intercept(this.chain, call, target, this.index + 1);
    if (result === undefined) return result;
    return isPromise(result) ? (this.last = CallPromise.of(result, call.name)) : checkResult(result, call.name);
  }

  private end(value: unknown): unknown {
    this.hasEnded = true;
    if (!this.hasProceeded) return checkResult(value, `${this.call.name}'s interceptor`);
    return this.last?.isUnseen ? this.last.outcome : value;
  }

  private fail(error: unknown): never {
    this.hasEnded = true;
    this.last?.leaveTo(this.target);
    throw error;
  }
}

function refuseLate({ name }: InterceptedCall): never {
  throw new TypeError(
    `An interceptor has called proceed() for ${name} after it had ended, when the call already counted as skipped or ` +
      'done. Return a promise that waits for proceed().',
  );
}

/** The promise that `proceed` returns. It records whether anybody has waited for its outcome. */
class CallPromise extends Promise<unknown> {
  #isTakenUp = false;
  #hasSettled = false;
  #native: Promise<unknown> | undefined;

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
    if (original instanceof Promise) promise.#native = original;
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

  /** The listener's own promise where that will do, as a transaction asks whether it has settled already. */
  get outcome(): Promise<unknown> {
    return this.#native ?? this;
  }

  get isUnseen(): boolean {
    return !(this.#isTakenUp && this.#hasSettled);
  }

  /** Has an unseen call followed apart from the interceptor. Its failure counts only if nobody has asked for it. */
  leaveTo(target: Target): void {
    if (this.isUnseen) target.adopt?.(this.#catch((error) => this.#isTakenUp || Promise.reject(error)));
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
