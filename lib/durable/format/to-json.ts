import { Buffer } from 'node:buffer';
import { className } from '../../base/index.js';

/** The parts that become JSON. A key begins the paths in error messages, and `option` is what supplies the value. */
const PARTS = {
  data: { option: 'encode', maxBytes: 1024 * 1024, limit: '1 MiB' },
  metadata: { option: 'metadata', maxBytes: 8192, limit: '8 kB' },
};
const MAX_DEPTH = 100;

/**
 * As `JSON.stringify`, but it refuses whatever that would change in silence, and stops as soon as the text is too long.
 * An `undefined` property is left out.
 *
 * @param subject begins each error's message.
 * @throws {TypeError | RangeError} with the path of the value.
 */
export function toJson(data: unknown, subject: string, part: keyof typeof PARTS = 'data'): string {
  const { option, maxBytes, limit } = PARTS[part];
  const parts: string[] = [];
  const ancestors: object[] = [];
  let bytes = 0;

  const fail = (path: string, problem: string, Kind = TypeError): never => {
    throw new Kind(`${subject}: ${path.length > 300 ? `${path.slice(0, 300)}…` : path} ${problem}`);
  };
  const tooLong = (path: string): never =>
    fail(path, `takes it past ${limit}. Store an id in place of so much data.`, RangeError);
  const put = (text: string, path: string): void => {
    bytes += Buffer.byteLength(text);
    if (bytes > maxBytes) tooLong(path);
    parts.push(text);
  };
  const putString = (text: string, path: string): void =>
    put(text.length > maxBytes ? tooLong(path) : JSON.stringify(text), path);

  function write(value: unknown, path: string): void {
    if (typeof value === 'string') return putString(value, path);
    const problem = problemWith(value);
    if (problem) fail(path, `is ${problem}, which JSON cannot keep. Convert it in ${option}.`);
    if (typeof value !== 'object' || value === null) return put(String(value), path);

    if (ancestors.includes(value)) fail(path, `closes a cycle. Leave it out in ${option}.`);
    if (ancestors.length === MAX_DEPTH)
      fail(path, `is nested more than ${MAX_DEPTH} deep. Flatten it in ${option}.`, RangeError);
    ancestors.push(value);
    if (Array.isArray(value)) writeArray(value, path);
    else writeObject(value, path);
    ancestors.pop();
  }

  function writeArray(array: unknown[], path: string): void {
    put('[', path);
    for (let i = 0; i < array.length; i++) {
      if (i > 0) put(',', path);
      write(array[i], `${path}[${i}]`);
    }
    const extra = Object.keys(array)[array.length];
    if (extra !== undefined)
      fail(pathTo(path, extra), `is a property of an array, which JSON cannot keep. Move it in ${option}.`);
    put(']', path);
  }

  function writeObject(object: object, path: string): void {
    put('{', path);
    const entries = Object.entries(object).filter(([, value]) => value !== undefined);
    entries.forEach(([key, value], i) => {
      if (i > 0) put(',', path);
      putString(key, path);
      put(':', path);
      write(value, pathTo(path, key));
    });
    put('}', path);
  }

  write(data, part);
  return parts.join('');
}

/** Describes a value that JSON cannot keep unchanged. Returns `undefined` for any other value. */
function problemWith(value: unknown): string | undefined {
  if (value === null || typeof value === 'boolean') return undefined;
  if (value === undefined) return 'undefined';
  if (typeof value === 'number')
    return Object.is(value, -0) ? '-0' : Number.isFinite(value) ? undefined : String(value);
  if (typeof value !== 'object') return typeof value === 'bigint' ? 'a BigInt' : `a ${typeof value}`;
  // Not compared with Object.prototype, because each realm has its own.
  const prototype: unknown = Object.getPrototypeOf(value);
  const plain = Array.isArray(value) || prototype === null || Object.getPrototypeOf(prototype) === null;
  if (!plain) return `an instance of ${className(value)}`;
  const hasSymbolKey = Object.getOwnPropertySymbols(value).some(
    (key) => Object.getOwnPropertyDescriptor(value, key)?.enumerable,
  );
  return hasSymbolKey ? 'an object with a symbol key' : undefined;
}

function pathTo(path: string, key: string): string {
  return /^[A-Za-z_$][\w$]*$/.test(key) ? `${path}.${key}` : `${path}[${JSON.stringify(key)}]`;
}
