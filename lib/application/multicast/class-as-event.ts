// Warnings of what compiles and runs, but cannot be meant.
import { describe, isClass, warnOnce } from '../../core/extension.js';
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
