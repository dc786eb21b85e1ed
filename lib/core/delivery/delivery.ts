import { listenerName } from '../../base/describe.js';
import { isOwnPromise } from '../calling/invoke.js';
import { EventCycleError } from '../errors/event-cycle-error.js';
import { EventException } from '../errors/event-exception.js';
import { FAIL_FAST, type ExceptionHandler } from '../errors/exception-handler.js';
import { throwWithEarlier } from '../errors/throw-collected.js';
import { activeCycle, overflowToCycle, throwIfCycling } from '../nesting/nesting-limit.js';

/** What an awaited fire must wait for before its next listener. */
export type Wait = Promise<unknown> | undefined;

/** Who hears of a listener's failure, and what they are told. */
export interface FailureReport {
  readonly handler: ExceptionHandler;
  readonly listener: object;
  /** The listener's name in a message, if it has a better one than that of its function or class. */
  readonly name?: string;
  readonly event: unknown;
  /** The fire's arguments. See `isOwnPromise`. */
  readonly given: readonly unknown[];
  /** Takes a promise that no fire awaits. If the handler throws, it rejects: without `adopt`, that goes unhandled. */
  adopt?(promise: Promise<unknown>): void;
}

/**
 * The library's error rule, for one fire: a failing listener stops no other listener, and no failure is lost. A fire
 * gives each failure to `fail`. It ends with `throwCollected`, or with `abort` if something has thrown.
 */
export class Delivery {
  readonly #errors: unknown[] = [];
  readonly #awaited: boolean;
  /** The name of the listener behind the first of the errors. */
  #culprit: string | undefined;

  /** @param awaited whether the fire awaits what `fail` returns. */
  constructor(awaited = false) {
    this.#awaited = awaited;
  }

  /** Gives a listener's error to the handler, and collects what the handler throws. Throws if the fire must end. */
  fail(error: unknown, report: FailureReport): Wait {
    const collect = (thrown: unknown): void => {
      if (thrown instanceof EventCycleError || (report.handler === FAIL_FAST && !activeCycle())) throw thrown;
      this.#culprit ??= report.name ?? listenerName(report.listener);
      this.#errors.push(thrown);
    };
    let wait: Wait;
    try {
      const handling = tellHandler(overflowToCycle(error), report);
      // A cycle prevents the wait.
      if (handling && this.#awaited && !activeCycle()) wait = Promise.resolve(handling).catch(collect);
      else if (handling) {
        const unawaited = catchUnlessCycle(handling, (thrown) => Promise.reject(thrown));
        report.adopt?.(unawaited);
      }
    } catch (thrown) {
      collect(overflowToCycle(thrown));
    }
    throwIfCycling();
    return wait;
  }

  /** Ends the fire after its last listener. */
  throwCollected(): void {
    if (this.#errors.length > 0) throw this.#takeErrors();
  }

  /** Ends the fire early, as `FAIL_FAST` and a cycle do. */
  abort(error: unknown): never {
    throwWithEarlier(this.#errors.length > 0 ? [this.#takeErrors()] : [], overflowToCycle(error));
  }

  #takeErrors(): EventException {
    return new EventException(this.#errors.splice(0), this.#culprit);
  }
}

/** Gives a listener's error to the handler, and returns the handler's promise, if any. Rethrows an `EventCycleError`. */
export function tellHandler(error: unknown, report: FailureReport): PromiseLike<unknown> | undefined {
  if (error instanceof EventCycleError) throw error;
  const { handler, listener, event } = report;
  const result: unknown = handler(error, { listener, event });
  return isOwnPromise(result, report.given) ? result : undefined;
}

/** Gives a rejection to `onFailure`, unless it is the current cycle's error, which only the outermost fire reports. */
export function catchUnlessCycle(
  promise: PromiseLike<unknown>,
  onFailure: (error: unknown) => unknown,
): Promise<unknown> {
  const cycle = activeCycle();
  return Promise.resolve(promise).then(undefined, cycle ? (error) => error === cycle || onFailure(error) : onFailure);
}
