import { className, describe, isReference } from './describe.js';
import type { AbortSignalLike } from './on-abort.js';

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

/** Maps each option of a function to its `typeof`, or to `null` if the function checks that option itself. */
export type OptionTypes = Readonly<Record<string, string | null>>;

/** Refuses `options` unless it is an object that has only known options, of the right types. */
export function checkOptions(options: object, types: OptionTypes): void {
  checkType(options, 'object', 'options');
  // An object literal is the usual case, and has only keys of its own.
  if (Object.getPrototypeOf(options) !== Object.prototype) checkInherited(options, types);
  for (const name in options) {
    if (types[name] === null || typeof types[name] === 'string') checkOption(options, name, types);
    else if (Object.hasOwn(options, name)) {
      throw new TypeError(`There is no option "${name}". The options are ${list(types)}.`);
    }
  }
}

function checkInherited(options: object, types: OptionTypes): void {
  const known = Object.keys(types).filter((name) => name in options);
  // An instance that has none of the options, such as a signal in place of `{ signal }`.
  if (known.length === 0 && className(options) !== 'Object') refuse(`the options ${list(types)}`, options);
  for (const name of known) checkOption(options, name, types);
}

function checkOption(options: object, name: string, types: OptionTypes): void {
  const value = (options as Record<string, unknown>)[name];
  const type = types[name];
  if (value !== undefined && type) checkType(value, type, name);
}

function list(types: OptionTypes): string {
  return `{ ${Object.keys(types).join(', ')} }`;
}

/** Refuses the second add of a listener, if an option differs from that of the first. Give both with their defaults. */
export function checkSameOptions(first: object, second: object): void {
  for (const name of Object.keys({ ...first, ...second })) {
    if (Reflect.get(first, name) === Reflect.get(second, name)) continue;
    throw new TypeError(
      `This listener was added before with another ${name}. Remove it first, or add a function of its own for each use.`,
    );
  }
}

/** Refuses a value that is neither `undefined` nor a signal, such as an `AbortController`. */
export function checkSignal(signal: AbortSignalLike | undefined, name = 'signal'): void {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    refuse(`${name} to be an AbortSignal`, signal);
  }
}
