import type { AbortSignalLike } from '../base/abort-signal-like.js';
import { className } from '../base/describe.js';
import { warnOnce } from '../base/warn-once.js';
import { checkType, refuse } from './index.js';

/** Maps each option of a function to its `typeof`, or to `null` if the function checks that option itself. */
export type OptionTypes = Readonly<Record<string, string | null>>;

/**
 * Refuses `options` unless it is an object whose options have the right types. Warns of options that would be ignored.
 *
 * @param more the options that the function has beside its usual ones.
 */
export function checkOptions(options: object, usual: OptionTypes, ...more: (OptionTypes | undefined)[]): void {
  checkType(options, 'object', 'options');
  const types: OptionTypes = more.length > 0 ? Object.assign({}, usual, ...more) : usual;
  const known = Object.keys(types);
  for (const name of known) {
    const value = (options as Record<string, unknown>)[name];
    if (value !== undefined && types[name]) checkType(value, types[name], name);
  }
  const ignore = (what: string): void =>
    warnOnce(
      `${what} is ignored. The options here are ${[usual, ...more].flatMap((each) => (each ? list(each) : [])).join(' and ')}.`,
    );
  // Catches an instance that has none of the options, such as a signal in place of `{ signal }`.
  if (className(options) !== 'Object' && !known.some((name) => name in options)) {
    ignore(`The ${className(options)} that was given as options`);
  } else {
    for (const name of Object.keys(options)) if (!known.includes(name)) ignore(`The unknown option "${name}"`);
  }
}

function list(types: OptionTypes): string {
  return `{ ${Object.keys(types).join(', ')} }`;
}

/** Refuses a value that is neither `undefined` nor a signal, such as an `AbortController`. */
export function checkSignal(signal: AbortSignalLike | undefined, name = 'signal'): void {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    refuse(`${name} to be an AbortSignal`, signal);
  }
}

/** Warns of options that were given to a function which has none. */
export function warnOfOptions(name: string, surplus: unknown): void {
  if (typeof surplus === 'object' && surplus !== null)
    warnOnce(`${name} has no options, and ignores them. Leave them out.`);
}
