import { describe, isReference } from './describe.js';

/** Throws a `TypeError` that says what was expected and what came. */
export function refuse(expected: string, actual: unknown): never {
  const got = actual == null ? String(actual) : `${typeof actual} ${describe(actual)}`;
  throw new TypeError(`Expected ${expected}, but got ${got}.`);
}

/** Refuses a value whose `typeof` is not `type`. `NaN` is no number, and `null` no object. */
export function checkType(value: unknown, type: string, name: string): void {
  if (typeof value !== type || value === null || Number.isNaN(value)) refuse(`${name} to be of type ${type}`, value);
}

/** Refuses a limit that is neither a positive integer nor `Infinity`. */
export function checkLimit(value: number, name: string): void {
  if (value === Infinity || (Number.isInteger(value) && value > 0)) return;
  refuse(`${name} to be a positive integer or Infinity`, value);
}

/** Refuses a listener that is neither a function nor an object. */
export function checkListener(listener: unknown): asserts listener is object {
  if (!isReference(listener)) refuse('a listener function or object', listener);
}

/** Refuses what cannot name a listener's method. */
export function checkMethod(method: unknown): void {
  if (typeof method !== 'string' && typeof method !== 'symbol') refuse('a method name', method);
}

/** Refuses a missing event source. */
export function checkSource(source: unknown): void {
  if (source == null) refuse('a source', source);
}

/** Refuses anything but an integer. */
export function checkInteger(value: unknown, name: string): void {
  if (!Number.isInteger(value)) refuse(`${name} to be an integer`, value);
}

/** Refuses anything but one of the choices. */
export function checkOneOf(value: unknown, choices: readonly string[], name: string): void {
  if (!choices.includes(value as string)) refuse(`${name} to be one of ${choices.join(', ')}`, value);
}
