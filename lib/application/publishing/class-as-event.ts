// Warnings of what compiles and runs, but cannot be meant.
import { describe } from '../../core/base/describe.js';
import { warnOnce } from '../../core/base/warn-once.js';
import { ApplicationEvent } from '../application-event.js';

/** Whether the value is a class, and not just a function. */
export function isClass(value: unknown): boolean {
  if (typeof value !== 'function') return false;
  return (
    value.prototype instanceof ApplicationEvent ||
    Object.getOwnPropertyDescriptor(value, 'prototype')?.writable === false
  );
}

/** Warns that a class stands where an event was meant. */
export function warnOfClass(value: unknown): void {
  const name = describe(value);
  warnOnce(`The class ${name} was given as an event, so its listeners hear nothing. Write new ${name}(…).`);
}

/** As `warnOfClass`, if the value is a class of `ApplicationEvent`. */
export function warnOfEventClass(value: unknown): void {
  if (typeof value === 'function' && value.prototype instanceof ApplicationEvent) warnOfClass(value);
}
