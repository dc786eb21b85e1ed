// Warnings about code that compiles and runs, but is surely a mistake.
import { describe, isClass, isReference, warnOnce } from '../../core/extension.js';
import { ApplicationEvent } from '../application-event.js';
import type { ContextState } from './context-state.js';

/** Whether the value is a class. An event class counts even if it was compiled to a plain function. */
export function isAnyClass(value: unknown): boolean {
  return typeof value === 'function' && (value.prototype instanceof ApplicationEvent || isClass(value));
}

/** Warns if a class is published. A listener for `Function` silences this, as a class is then an ordinary payload. */
export function warnOfClassAsPayload(value: unknown, origin: ContextState): void {
  if (isAnyClass(value) && !origin.listensFor(Function)) warnOfClass(value);
}

/** Warns that a class stands where an event was meant. */
export function warnOfClass(value: unknown): void {
  const name = describe(value);
  warnOnce(`The class ${name} was given as an event, so its listeners hear nothing. Write new ${name}(…).`);
}

/** Warns of a returned Observable or generator, which works only when consumed. It may be running already. */
export function warnIfLazy(result: unknown, name: string): void {
  const has = (key: PropertyKey): boolean => isReference(result) && key in result;
  const warn = (kind: string, remedy: string): void =>
    warnOnce(`The listener ${name} has returned ${kind}, which nobody runs, and its call counts as done. ${remedy}.`);
  if (has('subscribe') && (has(Reflect.get(Symbol, 'observable')) || has('@@observable'))) {
    warn('an Observable', 'Return lastValueFrom(observable) instead');
  } else if (has('next') && has('throw')) warn('a generator', 'Make it a plain or async function');
}
