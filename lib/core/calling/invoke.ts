// How one listener is called. The casts are here because the engine stores listeners of any interface.
import { className, isPromise } from '../../base/describe.js';

type Callable = (...args: unknown[]) => unknown;
type Methods = Record<PropertyKey, Callable | undefined>;

/** Whether a fire of `method` would call the listener. */
export function hears(listener: object, method: PropertyKey): boolean {
  return typeof listener === 'function' || (listener as Methods)[method] != null;
}

/** Calls a function, or an object's method if it has one, with one argument. */
export function invoke(listener: object, method: PropertyKey, event: unknown): unknown {
  return typeof listener === 'function' ? (listener as Callable)(event) : (listener as Methods)[method]?.(event);
}

/** As `invoke`, with any number of arguments. The usual numbers go by position, as a spread doubles a call's cost. */
export function invokeWith(listener: object, method: PropertyKey, args: readonly unknown[]): unknown {
  const self = typeof listener === 'function' ? undefined : (listener as Methods);
  const target = self === undefined ? (listener as Callable) : self[method];
  if (target == null) return undefined;
  if (args.length === 0) return Reflect.apply(target, self, []);
  if (args.length === 2) return Reflect.apply(target, self, [args[0], args[1]]);
  if (args.length === 3) return Reflect.apply(target, self, [args[0], args[1], args[2]]);
  return Reflect.apply(target, self, args);
}

/**
 * Whether a listener's result is a promise to watch. A thenable that was an argument of the fire counts only if it is a
 * real `Promise`. For example, `(query) => query.where(…)` returns the caller's query builder, and calling the
 * builder's `then` would run the query.
 */
export function isOwnPromise(result: unknown, given: readonly unknown[]): result is PromiseLike<unknown> {
  if (!isPromise(result)) return false;
  // The class name is tested too, as a `Promise` of another realm fails `instanceof`.
  return result instanceof Promise || !given.includes(result) || className(result) === 'Promise';
}

/** A listener object that the library has made for a user's function. Failures are reported as the function's. */
export class Adapter {
  readonly #adapted: object;

  constructor(adapted: object) {
    this.#adapted = adapted;
  }

  /** The function behind an adapter. Any other listener stands for itself. */
  static unwrap(listener: object): object {
    return #adapted in listener ? listener.#adapted : listener;
  }
}
