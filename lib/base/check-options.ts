import type { AbortSignalLike } from './abort-signal-like.js';
import { className } from './describe.js';
import { checkType, refuse } from './check.js';

/** Maps each option of a function to its `typeof`, or to `null` if the function checks that option itself. */
export type OptionTypes = Readonly<Record<string, string | null>>;

/** Refuses `options` unless it is an object that has only known options, of the right types. */
export function checkOptions(options: object, types: OptionTypes): void {
  checkType(options, 'object', 'options');
  let isAnyKnown = false;
  for (const name of Object.keys(types)) {
    if (!(name in options)) continue;
    isAnyKnown = true;
    const value = (options as Record<string, unknown>)[name];
    if (value !== undefined && types[name]) checkType(value, types[name], name);
  }
  // An instance that has none of the options, such as a signal in place of `{ signal }`.
  if (!isAnyKnown && className(options) !== 'Object') refuse(`the options ${list(types)}`, options);
  for (const name of Object.keys(options)) {
    if (!Object.hasOwn(types, name))
      throw new TypeError(`There is no option "${name}". The options are ${list(types)}.`);
  }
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
