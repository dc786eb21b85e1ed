// Refuses what compiles and would run, but is surely a mistake: in what is published, and in what a listener returns.
import { describe, isClass, isReference } from '../../base/describe.js';
import { ApplicationEvent } from '../application-event.js';
import type { Class } from '../selector.js';

/** Whether the value is a class. An event class counts even if it was compiled to a plain function. */
export function isAnyClass(value: unknown): boolean {
  return typeof value === 'function' && (value.prototype instanceof ApplicationEvent || isClass(value));
}

/** Whether the value is an object of no class, from any realm. */
export function isPlainObject(value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false;
  const prototype: object | null = Object.getPrototypeOf(value);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** Whether the value has no class of the user's to be selected by, as what `JSON.parse` gives. */
export function isClassless(value: unknown): boolean {
  return isPlainObject(value) || (Array.isArray(value) && Array.isArray(Object.getPrototypeOf(value)));
}

/** Whether the value is a `Promise` of any realm. Other thenables, such as query builders, are ordinary payloads. */
export function isNativePromise(value: unknown): value is Promise<unknown> {
  return isReference(value) && Object.getPrototypeOf(value)?.[Symbol.toStringTag] === 'Promise';
}

/** Whether a payload of this value's class may have to be refused. */
export function mayBeMistake(value: unknown): boolean {
  return typeof value === 'function' || isNativePromise(value) || isClassless(value);
}

/** Refuses a class or a promise where an event was meant. To a listener for `Function`, a class is a payload. */
export function checkEvent(value: unknown, context?: { listensFor(type: Class): boolean }): void {
  if (isNativePromise(value)) throw new TypeError('A promise was given as an event. Await it, and give its value.');
  if (!isAnyClass(value) || context?.listensFor(Function)) return;
  const name = describe(value);
  throw new TypeError(`The class ${name} was given as an event. Write new ${name}(…).`);
}

/** Gives a listener's result back. Refuses an Observable or a generator, which works only when consumed. */
export function checkResult(result: unknown, name: string): unknown {
  if (!isReference(result)) return result;
  if ('subscribe' in result && (Reflect.get(Symbol, 'observable') in result || '@@observable' in result))
    refuseResult(name, 'an Observable', 'Return lastValueFrom(observable) instead');
  if ('next' in result && 'throw' in result) refuseResult(name, 'a generator', 'Make it a plain or async function');
  return result;
}

function refuseResult(name: string, kind: string, remedy: string): never {
  throw new TypeError(`The listener ${name} has returned ${kind}, which nobody runs. ${remedy}.`);
}
