// How one listener is called. The casts are here because the engine stores listeners of any interface.
import { functionAsObject } from './function-as-object.js';

type Callable = (...args: unknown[]) => unknown;
type Methods = Record<PropertyKey, Callable | undefined>;

/** What a fire does with each listener: the name of the method to call, or the action of `forEach`. */
export type Method = PropertyKey | ((listener: never) => unknown);

/** Whether a fire of `method` would call the listener. An action always counts as a call. */
export function hears(listener: object, method: Method): boolean {
  return typeof listener === 'function' || typeof method === 'function' || (listener as Methods)[method] != null;
}

/** Calls a function, or an object's method if it has one, with one argument. Or gives the listener to an action. */
export function invoke(listener: object, method: Method, event: unknown): unknown {
  if (typeof method === 'function') {
    return method((typeof listener === 'function' ? functionAsObject(listener as Callable) : listener) as never);
  }
  return typeof listener === 'function' ? (listener as Callable)(event) : (listener as Methods)[method]?.(event);
}

/** As `invoke`, with any number of arguments. */
export function invokeWith(listener: object, method: Method, args: readonly unknown[]): unknown {
  if (args.length === 1) return invoke(listener, method, args[0]);
  return typeof listener === 'function'
    ? (listener as Callable)(...args)
    : (listener as Methods)[method as PropertyKey]?.(...args);
}

/** Whether a listener's result is a promise, of any library or realm. */
export function isPromise(result: unknown): result is PromiseLike<unknown> {
  return typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';
}
