// Warnings of what compiles and runs, but cannot be meant.
import { describe, isClass, isReference, warnOnce } from '../../core/extension.js';
import { ApplicationEvent } from '../application-event.js';
import type { ContextState } from './context-state.js';

/** Whether the value is a class, even one of events that was compiled to a function. */
export function isAnyClass(value: unknown): boolean {
  return typeof value === 'function' && (value.prototype instanceof ApplicationEvent || isClass(value));
}

/** Warns that a class stands where an event was meant. */
function warnOfClass(value: unknown): void {
  const name = describe(value);
  warnOnce(`The class ${name} was given as an event, so its listeners hear nothing. Write new ${name}(…).`);
}

/** As `warnOfClass`, if the value is a class of `ApplicationEvent`. */
export function warnOfEventClass(value: unknown): void {
  if (typeof value === 'function' && value.prototype instanceof ApplicationEvent) warnOfClass(value);
}

/** Warns if a class is published, unless somebody listens for `Function`, to whom it is a payload like any other. */
export function warnOfClassAsPayload(value: unknown, origin: ContextState): void {
  if (isAnyClass(value) && !origin.listensFor(Function)) warnOfClass(value);
}

/** What a listener's result is, if that does its work only for somebody who subscribes to it or iterates it. */
export function lazyKindOf(result: unknown): 'an Observable' | 'a generator' | undefined {
  if (!isReference(result)) return undefined;
  const has = (key: PropertyKey): boolean => key in result;
  const { observable = '@@observable' } = Symbol as { observable?: symbol };
  if (has('subscribe') && (has(observable) || has('@@observable'))) return 'an Observable';
  return has('next') && has('throw') ? 'a generator' : undefined;
}

/** Warns if the listener of that name has returned such a result. It may be running already, so nobody starts it. */
export function warnIfLazy(result: unknown, name: string): void {
  const kind = lazyKindOf(result);
  if (kind === undefined) return;
  const remedy =
    kind === 'a generator' ? 'Make it a plain or async function' : 'Return lastValueFrom(observable) instead';
  warnOnce(`The listener ${name} has returned ${kind}, which nobody runs, and its call counts as done. ${remedy}.`);
}
