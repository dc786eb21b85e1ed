// Warnings of what compiles and runs, but cannot be meant.
import { describe } from '../../core/base/describe.js';
import { warnOnce } from '../../core/base/warn-once.js';
import { ApplicationEvent } from '../application-event.js';
import { select } from '../selecting/selector.js';
import type { ContextState } from './context-state.js';

/** Whether the value is a class, and not just a function. */
export function isClass(value: unknown): boolean {
  if (typeof value !== 'function') return false;
  return (
    value.prototype instanceof ApplicationEvent ||
    Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false
  );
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
  if (!isClass(value)) return;
  for (let context: ContextState | undefined = origin; context; context = context.parent) {
    if (context.subscribers.has(select(Function).key)) return;
  }
  warnOfClass(value);
}
