// How the failure of an attempt is kept, as the output of its job.
import { describe } from '../../base/index.js';

const MAX_LENGTH = 10_000;
const MAX_CAUSES = 9;

/** A failure as it is stored. A release that knows only `message` can still read it. */
export interface StoredFailure {
  readonly message: string;
  /** The stack, with its causes. */
  readonly detail: string;
}

/** Never throws, whatever the error does. Neither text is empty, and PostgreSQL can hold both. */
export function toStoredFailure(error: unknown): StoredFailure {
  const errors = withCauses(error);
  const parts = errors.map((each, i) => (i === 0 ? '' : '\nCaused by: ') + stackOf(each));
  // A long message must not push its causes out.
  const room = parts.join('').length > MAX_LENGTH ? Math.floor(MAX_LENGTH / parts.length) : MAX_LENGTH;
  return {
    message: storable(messageOf(error).slice(0, MAX_LENGTH)),
    detail: storable(parts.map((part) => part.slice(0, room)).join('')),
  };
}

/** Reads a job's output, whoever wrote it. pg-boss records a timeout, a dead worker or a shutdown under `value`. */
export function fromStoredFailure(output: unknown): StoredFailure {
  const value = read(output, 'value');
  const message = [read(output, 'message'), read(value, 'message'), value].find(isText) ?? 'It failed with no message.';
  const detail = [read(output, 'detail'), read(output, 'stack')].find(isText) ?? message;
  return { message, detail: detail.slice(0, MAX_LENGTH) };
}

/** The error, then its `cause` and the `errors` of an aggregate, and so on. */
function withCauses(error: unknown): unknown[] {
  const all = new Set([error]);
  for (const each of all) {
    const errors = read(each, 'errors');
    for (const cause of [read(each, 'cause'), ...(Array.isArray(errors) ? errors.slice(0, MAX_CAUSES) : [])]) {
      if (cause !== undefined && all.size <= MAX_CAUSES) all.add(cause);
    }
  }
  return [...all];
}

function messageOf(error: unknown): string {
  return [read(error, 'message'), describe(error)].find(isText) ?? 'It failed with an empty text.';
}

function stackOf(error: unknown): string {
  const [message, stack, code] = [messageOf(error), read(error, 'stack'), read(error, 'code')];
  const text = !isText(stack) ? message : stack.includes(message) ? stack : `${message}\n${stack}`;
  return isText(code) && !text.includes(code) ? `[${code}] ${text}` : text;
}

function isText(value: unknown): value is string {
  return typeof value === 'string' && value.trim() !== '';
}

function read(value: unknown, key: string): unknown {
  try {
    return Reflect.get(Object(value), key);
  } catch {
    return undefined;
  }
}

/** The text with U+FFFD for each character that PostgreSQL cannot hold. */
function storable(text: string): string {
  return text.replaceAll('\0', '\uFFFD').replace(/\p{Surrogate}/gu, '\uFFFD');
}
