import { prototypeOf, type Class, type DeliveryInfo } from '../application/extension.js';
import { checkOptions, className, describe, isPromise, isReference, refuse } from '../base/index.js';
import { checkHears, hears, invokeWith } from '../core/extension.js';

const METHOD = 'onApplicationEvent';
/** In seconds. No `timeout` is longer. */
export const A_DAY = 86_400;

/** Throw this from a durable listener or from `decode` to fail the event for good, with no retry. */
export class NonRetryableError extends Error {
  override readonly name: string = 'NonRetryableError';
}

/** The options of a durable listener. */
export interface DurableListenerOptions {
  /**
   * How many slots this process has for the listener. A slot makes one call at a time. With 0, events are stored for
   * the name, and left to other processes. Default: 1.
   */
  readonly concurrency?: number | undefined;
  /** How many events a slot fetches at once, up to 1,000. A crash costs each fetched event an attempt. Default: 1. */
  readonly batchSize?: number | undefined;
  /** Whole seconds that a slot may spend on one batch. Then `signal` aborts, and the attempt fails. Default: 900. */
  readonly timeout?: number | undefined;
  /** Whole seconds of silence after which a worker counts as dead. Raise it if the listener blocks. Default: 10. */
  readonly heartbeat?: number | undefined;
  /** How often a failed call is tried again. Default: 35, which takes about a day. */
  readonly retryLimit?: number | undefined;
  /** Whole seconds before the first retry. The delay doubles with each further retry. Default: 1. */
  readonly retryDelay?: number | undefined;
  /** The longest delay before a retry, in whole seconds. Default: 3,600, or `retryDelay` if that is longer. */
  readonly maxRetryDelay?: number | undefined;
  /** Whether a commit wakes idle workers at once. With `false`, they find events by polling. Default: `true`. */
  readonly notify?: boolean | undefined;
  /**
   * Runs each call in a transaction of the template. The same transaction records that the event is done, so the
   * listener's writes to the database happen once. Default: `false`.
   */
  readonly transactional?: boolean | undefined;
}

/** Checked options, with their defaults. */
export type ListenerSettings = ReturnType<typeof settingsOf>;

/** A listener as this process has added it under a name. */
export interface DurableListener {
  readonly name: string;
  /** Without duplicates. */
  readonly classes: readonly Class<object>[];
  /** `options` is what was given. `settings` has the defaults filled in. */
  readonly options: DurableListenerOptions;
  readonly settings: ListenerSettings;
  /** What was added or registered. */
  readonly listener: object;
  /** Set if `listener` is a registered object. */
  readonly method?: string | symbol;
  call(event: unknown, delivery: DeliveryInfo): unknown;
}

/** Checks the arguments of `addListener`, except the name, and makes a `DurableListener` of them. */
export function durableListener(
  name: string,
  eventClass: Class | readonly Class[],
  listener: unknown,
  options: DurableListenerOptions,
): DurableListener {
  const classes = classesOf(eventClass);
  checkCallable(listener);
  checkHears(listener, METHOD);
  const call = (event: unknown, delivery: DeliveryInfo): unknown => {
    // If the object has lost its method, the attempt must fail rather than count as delivered.
    checkCallable(listener);
    return invokeWith(listener, METHOD, [event, delivery]);
  };
  return { name, classes, options, settings: settingsOf(options), listener, call };
}

/** Refuses anything but a class or a non-empty array of classes. */
export function classesOf(given: Class | readonly Class[]): Class<object>[] {
  const classes = [...new Set(Array.isArray(given) ? given : [given])];
  if (classes.length === 0) refuse('at least one class to listen for', given);
  classes.forEach(prototypeOf);
  return classes;
}

/** For a message, as in `Placed or Cancelled`. */
export function classNamesOf({ classes }: DurableListener): string {
  return classes.map(({ prototype }) => className(prototype)).join(' or ');
}

function checkCallable(listener: unknown): asserts listener is object {
  if (!isReference(listener) || !hears(listener, METHOD)) refuse(`a function, or an object with ${METHOD}`, listener);
}

/** Refuses a wrong option. */
export function settingsOf(options: DurableListenerOptions): {
  readonly [K in keyof DurableListenerOptions]-?: NonNullable<DurableListenerOptions[K]>;
} {
  checkOptions(options, {
    concurrency: null,
    batchSize: null,
    timeout: null,
    heartbeat: null,
    retryLimit: null,
    retryDelay: null,
    maxRetryDelay: null,
    notify: 'boolean',
    transactional: 'boolean',
  });
  const { concurrency = 1, batchSize = 1, timeout = 900, heartbeat = 10, retryLimit = 35, retryDelay = 1 } = options;
  const { notify = true, transactional = false } = options;
  checkRange(concurrency, 0, 1000, 'concurrency');
  checkRange(batchSize, 1, 1000, 'batchSize');
  checkRange(timeout, 1, A_DAY, 'timeout, in seconds,');
  checkRange(heartbeat, 10, A_DAY, 'heartbeat, in seconds,');
  checkRange(retryLimit, 0, 2 ** 31 - 1, 'retryLimit');
  checkRange(retryDelay, 0, A_DAY, 'retryDelay, in seconds,');
  const { maxRetryDelay = Math.max(3600, retryDelay) } = options;
  checkRange(maxRetryDelay, 0, 2 ** 31 - 1, 'maxRetryDelay, in seconds,');
  return { concurrency, batchSize, timeout, heartbeat, retryLimit, retryDelay, maxRetryDelay, notify, transactional };
}

/** The listener with the options that `overrides` gives for its name. */
export function withOverrides(
  target: DurableListener,
  overrides: (name: string) => DurableListenerOptions | undefined,
): DurableListener {
  const { name, options, settings } = target;
  try {
    const given = overrides(name);
    if (given === undefined) return target;
    if (typeof given !== 'object' || given === null || Array.isArray(given) || isPromise(given))
      refuse('options or undefined', given);
    const set = Object.fromEntries(Object.entries(given).filter(([, value]) => value !== undefined));
    return {
      ...target,
      options: { ...options, ...set },
      settings: settingsOf({ ...settings, maxRetryDelay: options.maxRetryDelay, ...set }),
    };
  } catch (cause) {
    throw new TypeError(`The option overrides has failed for the listener ${name}, with ${describe(cause)}`, { cause });
  }
}

function checkRange(value: number, least: number, most: number, name: string): void {
  if (!Number.isInteger(value) || value < least || value > most)
    refuse(`${name} to be an integer from ${least} to ${most}`, value);
}
