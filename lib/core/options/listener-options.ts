import { checkOptions, checkSignal, refuse } from '../../base/check.js';
import type { AbortSignalLike } from '../../base/on-abort.js';
import { listenerBehind } from '../calling/function-as-object.js';

/** The default `order` of a listener: the largest Java `int`. */
export const LOWEST_PRECEDENCE = 2147483647;

/** The options of every `add…` method in the toolkit. */
export interface ListenerOptions {
  /** Lower runs first. Ties run in order of adding, or in reverse under `lastFirst`. Default: `LOWEST_PRECEDENCE`. */
  readonly order?: number | undefined;
  /** Calls the listener at most once, and removes it just before that call. */
  readonly once?: boolean | undefined;
  /** An `AbortSignal` that ends this add's subscription. If it has already aborted, nothing is added. */
  readonly signal?: AbortSignalLike | undefined;
  /** Does not keep the listener alive. For objects only, as an inline lambda would vanish. */
  readonly weak?: boolean | undefined;
}

/** The types of `ListenerOptions`. */
export const LISTENER_OPTIONS = { order: 'number', once: 'boolean', signal: null, weak: 'boolean' };

/** Refuses options that are malformed or do not suit the listener. */
export function checkListenerOptions(listener: object, options: ListenerOptions): void {
  checkOptions(options, LISTENER_OPTIONS);
  checkSignal(options.signal);
  if (options.weak && typeof listener === 'function' && !listenerBehind(listener)) {
    refuse('a weak listener to be an object', listener);
  }
}

/** The options in which two adds of one listener must agree, with their defaults. */
export function sharedOptions({ order = LOWEST_PRECEDENCE, once = false, weak = false }: ListenerOptions = {}): object {
  return { order, once, weak };
}
