import { className, describe, isReference } from '../base/describe.js';
import { warnOnce } from '../base/warn-once.js';

/** Throws a `TypeError` that says what was expected and what came. */
export function refuse(expected: string, actual: unknown): never {
  throw new TypeError(
    `Expected ${expected}, but got ${actual == null ? actual : `${typeof actual} ${describe(actual)}`}.`,
  );
}

/** Refuses a value whose `typeof` is not `type`. `NaN` is no number, and `null` no object. */
export function checkType(value: unknown, type: string, name: string): void {
  if (typeof value !== type || value === null || value !== value) refuse(`${name} to be of type ${type}`, value);
}

/** Every option that a function knows, with its `typeof`, or `null` if the function checks it in another way. */
export type OptionTypes = Readonly<Record<string, string | null>>;

/** Refuses anything but an object in which each option that is set has its type. Warns of what would be ignored. */
export function checkOptions(options: object, types: OptionTypes): void {
  checkType(options, 'object', 'options');
  const known = Object.keys(types);
  for (const name of known) {
    const value = (options as Record<string, unknown>)[name];
    if (value !== undefined && types[name]) checkType(value, types[name], name);
  }
  const ignore = (what: string): void => warnOnce(`${what} is ignored. The options here are { ${known.join(', ')} }.`);
  // Such as a signal in place of `{ signal }`.
  if (className(options) !== 'Object' && !known.some((name) => name in options)) {
    ignore(`The ${className(options)} that was given as options`);
  } else {
    for (const name of Object.keys(options)) if (!known.includes(name)) ignore(`The unknown option "${name}"`);
  }
}

/** Refuses a limit that is neither a positive integer nor `Infinity`. */
export function checkLimit(value: number, name: string): void {
  if (!(value === Infinity || (Number.isInteger(value) && value > 0)))
    refuse(`${name} to be a positive integer or Infinity`, value);
}

/** Refuses a listener that is neither a function nor an object. */
export function checkListener(listener: unknown): asserts listener is object {
  if (!isReference(listener)) refuse('a listener function or object', listener);
}

/** Refuses a missing event source. */
export function checkSource(source: unknown): void {
  if (source == null) refuse('a source', source);
}

/** Refuses anything but an integer. */
export function checkInteger(value: unknown, name: string): void {
  if (!Number.isInteger(value)) refuse(`${name} to be an integer`, value);
}

/** Warns of a listener object that lacks the one method of its interface. An empty one is taken to be meant so. */
export function checkHears(listener: unknown, method: string, advice = ''): void {
  if (typeof listener !== 'object' || listener === null || method in listener) return;
  // A proxy may make its methods on demand.
  if (Reflect.get(listener, method) != null) return;
  const members = Object.keys(listener).join(', ');
  const name = className(listener) === 'Object' ? members && `{ ${members} }` : className(listener);
  if (!name) return;
  warnOnce(
    `The listener ${name} will never be called. Give it the method ${method}(event), or add a function. ${advice}`.trim(),
  );
}
