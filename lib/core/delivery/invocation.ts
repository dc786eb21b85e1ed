// How one listener is called. The casts are here because the engine stores listeners of any interface.
import { className, isPromise } from '../../base/describe.js';
import { functionAsObject } from '../wrappers/function-as-object.js';
import type { ExceptionHandler } from '../errors/exception-handler.js';
import type { ListSettings } from '../options/list-options.js';

type Callable = (...args: unknown[]) => unknown;
type Methods = Record<PropertyKey, Callable | undefined>;

/** Who hears of a listener's failure, and what they are told. */
export interface FailureReport {
  readonly handler: ExceptionHandler;
  /** The `event` that the handler gets. */
  readonly event: unknown;
  /** The `listener` that the handler gets in place of the registered listener. */
  readonly owner?: object | undefined;
  /** The fire's arguments, if `event` is not the only one. See `isOwnPromise`. */
  readonly given?: readonly unknown[] | undefined;
  /** Takes a promise that no fire awaits. If the handler throws, it rejects: without `adopt`, that goes unhandled. */
  adopt?(promise: Promise<unknown>): void;
}

/** What a `Delivery` needs to know of one kind of fire: how a listener is called, and who hears of its failure. */
export interface Invocation extends FailureReport {
  /** Whether `invoke` would call the listener. If not, `once` is not used up. An action cannot tell, and lacks this. */
  hears?: ((listener: object) => boolean) | undefined;
  /** Calls the listener, and returns its result. */
  invoke(listener: object): unknown;
}

/** What `forEach` does with each listener. */
export type Action = (listener: never) => unknown;

/** The list or support that fires. */
export interface FireOwner {
  readonly settings: ListSettings;
  /** The original arguments of the fire, for an owner that wraps them in an event. */
  argumentsIn?(event: unknown): unknown[];
}

/** The invocation for a list's fire, given a method name or an action. */
export function invocationOf(
  owner: FireOwner,
  method: PropertyKey | Action,
  event: unknown,
  args = [event],
): Invocation {
  const isAction = typeof method === 'function';
  return {
    handler: owner.settings.exceptionHandler,
    event,
    given: owner.argumentsIn?.(event) ?? args,
    hears: isAction ? undefined : (listener) => hears(listener, method),
    invoke: (listener) => (isAction ? method(functionAsObject(listener) as never) : invokeWith(listener, method, args)),
  };
}

/** Whether a fire of `method` would call the listener. */
export function hears(listener: object, method: PropertyKey): boolean {
  return typeof listener === 'function' || (listener as Methods)[method] != null;
}

/** Calls a function, or an object's method if it has one, with one argument. */
export function invoke(listener: object, method: PropertyKey, event: unknown): unknown {
  return typeof listener === 'function' ? (listener as Callable)(event) : (listener as Methods)[method]?.(event);
}

/** As `invoke`, with any number of arguments. */
export function invokeWith(listener: object, method: PropertyKey, args: readonly unknown[]): unknown {
  return typeof listener === 'function' ? (listener as Callable)(...args) : (listener as Methods)[method]?.(...args);
}

/**
 * Whether a listener's result is a promise to watch. A thenable that was an argument of the fire counts only if it is a
 * real `Promise`. For example, `(query) => query.where(…)` returns the caller's query builder, and calling the
 * builder's `then` would run the query.
 */
export function isOwnPromise(
  result: unknown,
  fire: Pick<FailureReport, 'event' | 'given'>,
): result is PromiseLike<unknown> {
  if (!isPromise(result)) return false;
  // The class name is tested too, as a `Promise` of another realm fails `instanceof`.
  return result instanceof Promise || !(fire.given ?? [fire.event]).includes(result) || className(result) === 'Promise';
}
