// How one listener is called. The casts are here because the engine stores listeners of any interface.
import { className } from '../base/describe.js';
import { functionAsObject } from '../base/function-as-object.js';
import type { ExceptionHandler } from '../errors/exception-handler.js';
import type { ListSettings } from '../options/list-options.js';

type Callable = (...args: unknown[]) => unknown;
type Methods = Record<PropertyKey, Callable | undefined>;

/** Who hears of a listener's failure, and what they are told. */
export interface FailureReport {
  readonly handler: ExceptionHandler;
  /** The `event` that the handler gets. */
  readonly event: unknown;
  /** The `listener` that the handler gets, if that is not the one in the list. */
  readonly owner?: object | undefined;
  /** What the fire was given, if that is more than `event`. See `isOwnPromise`. */
  readonly given?: readonly unknown[] | undefined;
  /** Takes a promise that nobody will await, and that rejects with what the handler throws. Else that is unhandled. */
  adopt?(promise: Promise<unknown>): void;
}

/** What a `Delivery` needs to know of one kind of fire: how a listener is called, and who hears of its failure. */
export interface Invocation extends FailureReport {
  /** Whether `invoke` would call the listener. If not, `once` is not used up. */
  hears(listener: object): boolean;
  /** Calls the listener, and returns its result. */
  invoke(listener: object): unknown;
}

/** What `forEach` does with each listener. */
export type Action = (listener: never) => unknown;

/** Whose fire it is. */
export interface FireOwner {
  readonly settings: ListSettings;
  /** For an owner that has wrapped the arguments of its fire in an event: those arguments. */
  argumentsIn?(event: unknown): unknown[];
}

/** The invocation of a list's fire: of a method by its name, or of an action, which always counts as a call. */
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
    hears: (listener) => isAction || hears(listener, method),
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

/** Whether a value is a promise, of any library or realm. */
export function isPromise(result: unknown): result is PromiseLike<unknown> {
  return typeof (result as Partial<PromiseLike<unknown>> | undefined)?.then === 'function';
}

/**
 * Whether a listener's result is a promise of its own. A thenable that it was given is not, unless that is a real
 * `Promise`: `(query) => query.where(…)` returns the caller's query builder, and calling its `then` would run it.
 */
export function isOwnPromise(
  result: unknown,
  fire: Pick<FailureReport, 'event' | 'given'>,
): result is PromiseLike<unknown> {
  if (!isPromise(result)) return false;
  // By its name too, as it may come from another realm.
  return result instanceof Promise || !(fire.given ?? [fire.event]).includes(result) || className(result) === 'Promise';
}
