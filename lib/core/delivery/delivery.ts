import { EventCycleError } from '../errors/event-cycle-error.js';
import { EventException } from '../errors/event-exception.js';
import { FAIL_FAST } from '../errors/exception-handler.js';
import { throwWithEarlier } from '../errors/throw-collected.js';
import type { Registration } from '../storage/registration.js';
import { ListenerSubscription } from '../storage/subscription.js';
import { isOwnPromise, type FailureReport, type Invocation } from './invocation.js';
import { activeCycle, overflowToCycle, throwIfCycling } from '../nesting/nesting-limit.js';
import { usedUpByCall } from './used-up-by-call.js';

/** What an awaited fire must wait for before its next listener. */
export type Wait = Promise<unknown> | undefined;

type OnFailure = (error: unknown) => unknown;

/**
 * Applies the library's error rule to one fire: a failing listener stops no other listener, and no failure is lost. A
 * fire calls each listener through `call`. It ends with `throwCollected`, or with `abort` if `call` threw.
 */
export class Delivery {
  readonly #errors: unknown[] = [];
  readonly #awaited: boolean;

  /** @param awaited whether the fire awaits what `call` returns. */
  constructor(awaited = false) {
    this.#awaited = awaited;
  }

  /** Runs the calls of a synchronous fire, then ends the fire. The caller must count the nesting level. */
  run(makeCalls: () => void): void {
    try {
      makeCalls();
    } catch (error) {
      this.abort(error);
    }
    this.throwCollected();
  }

  /** Calls one listener, unless its options rule that out or it lacks the method. Throws if the fire must end. */
  call(registration: Registration, invocation: Invocation): Wait {
    let listener = registration.plain;
    let standIn: object | undefined;
    let wait: Wait;
    try {
      if (listener === undefined) {
        listener = registration.peek();
        if (listener === undefined || invocation.hears?.(listener) === false) return undefined;
        try {
          if (invocation.hears) registration.useUpOnce();
          else if (registration.once) standIn = usedUpByCall(registration, listener);
        } catch (error) {
          // The error came from onLastListener. The `once` listener is used up, so it must still get its call.
          wait = this.fail(error, listener, invocation);
        }
      }
      const result = invocation.invoke(standIn ?? listener);
      if (isOwnPromise(result, invocation)) wait = both(wait, this.#watch(result, listener, invocation));
    } catch (error) {
      wait = both(wait, this.fail(error, listener ?? new ListenerSubscription(), invocation));
    }
    throwIfCycling();
    return wait;
  }

  /** Gives a listener's error to the handler, and collects what the handler throws. Throws if the fire must end. */
  fail(error: unknown, listener: object, invocation: FailureReport): Wait {
    const collect = (thrown: unknown): void => {
      if (thrown instanceof EventCycleError || (invocation.handler === FAIL_FAST && !activeCycle())) throw thrown;
      this.#errors.push(thrown);
    };
    let wait: Wait;
    try {
      const result = reporter(listener, invocation)(overflowToCycle(error));
      if (result) wait = this.#follow(result, invocation, collect, (thrown) => Promise.reject(thrown));
    } catch (thrown) {
      collect(overflowToCycle(thrown));
    }
    throwIfCycling();
    return wait;
  }

  /** Sees that the rejection of a listener's promise reaches the handler. */
  #watch(promise: PromiseLike<unknown>, listener: object, invocation: Invocation): Wait {
    return this.#follow(
      promise,
      invocation,
      (error) => this.fail(error, listener, invocation),
      reporter(listener, invocation),
    );
  }

  /** Ends the fire after its last listener. */
  throwCollected(): void {
    if (this.#errors.length > 0) throw new EventException(this.#errors);
  }

  /** Ends the fire early, as `FAIL_FAST` and a cycle do. */
  abort(error: unknown): never {
    throwWithEarlier(this.#errors, overflowToCycle(error));
  }

  /** Gives a rejection to `inTime` if the fire will await the promise, else to `late`. A cycle prevents the wait. */
  #follow(promise: PromiseLike<unknown>, invocation: FailureReport, inTime: OnFailure, late: OnFailure): Wait {
    if (this.#awaited && !activeCycle()) return Promise.resolve(promise).catch(inTime);
    const outcome = catchUnlessCycle(promise, late);
    invocation.adopt?.(outcome);
    return undefined;
  }
}

/** Gives the handler the rejection of a promise that no fire awaits. The result rejects if the handler throws. */
export function handleRejection(
  promise: PromiseLike<unknown>,
  listener: object,
  report: FailureReport,
): Promise<unknown> {
  return catchUnlessCycle(promise, reporter(listener, report));
}

/**
 * Makes a function that gives a listener's error to the handler, and returns the handler's promise, if any. An
 * `EventCycleError` is rethrown without reaching the handler.
 */
function reporter(listener: object, report: FailureReport): (error: unknown) => PromiseLike<unknown> | undefined {
  const { handler, event, owner } = report;
  return (error) => {
    if (error instanceof EventCycleError) throw error;
    const result: unknown = handler(error, { listener: owner ?? listener, event });
    return isOwnPromise(result, report) ? result : undefined;
  };
}

/** Gives a rejection to `onFailure`, unless it is the current cycle's error, which only the outermost fire reports. */
function catchUnlessCycle(promise: PromiseLike<unknown>, onFailure: OnFailure): Promise<unknown> {
  const cycle = activeCycle();
  return Promise.resolve(promise).catch((error) => (cycle && error === cycle ? undefined : onFailure(error)));
}

function both(a: Wait, b: Wait): Wait {
  return a && b ? Promise.all([a, b]) : (a ?? b);
}
