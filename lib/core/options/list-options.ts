import { checkOptions, type OptionTypes } from '../../base/check.js';
import { THROW_EVENT_EXCEPTIONS, type ExceptionHandler } from '../errors/exception-handler.js';

/** The options of `ListenerSupport` and `ListenerList`. */
export interface ListOptions {
  /** Hears of each listener that fails. Default: `THROW_EVENT_EXCEPTIONS`. */
  readonly exceptionHandler?: ExceptionHandler | undefined;
  /** Makes each add a registration of its own. By default, a listener is called once however often it was added. */
  readonly allowDuplicates?: boolean | undefined;
  /**
   * Swing's order: among listeners of equal `order`, the last to be added is called first.
   * Of duplicate registrations, the latest is removed first.
   */
  readonly lastFirst?: boolean | undefined;
  /** Keeps a fire from calling a listener that was removed during it. */
  readonly skipRemoved?: boolean | undefined;
  /** Queues a nested fire until the current fire ends, so that every listener hears cause before effect. */
  readonly queueNested?: boolean | undefined;
  /** Warns once when the list has more listeners than this, with the stack trace of the add. Default: off. */
  readonly leakThreshold?: number | undefined;
}

/** Checked options with their defaults. All instances of a source class share one such object. */
export interface ListSettings extends ListOptions {
  readonly exceptionHandler: ExceptionHandler;
  readonly leakThreshold: number;
}

/** Checks and copies the options. Every result has the same shape, which keeps the engine's reads monomorphic. */
export function listSettings(options: ListOptions = {}, moreTypes?: OptionTypes): ListSettings {
  checkOptions(options, {
    exceptionHandler: 'function',
    allowDuplicates: 'boolean',
    lastFirst: 'boolean',
    skipRemoved: 'boolean',
    queueNested: 'boolean',
    leakThreshold: 'number',
    ...moreTypes,
  });
  return {
    exceptionHandler: options.exceptionHandler ?? THROW_EVENT_EXCEPTIONS,
    allowDuplicates: options.allowDuplicates,
    lastFirst: options.lastFirst,
    skipRemoved: options.skipRemoved,
    queueNested: options.queueNested,
    leakThreshold: options.leakThreshold ?? Infinity,
  };
}
