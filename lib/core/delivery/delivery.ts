import { EventCycleError } from '../errors/event-cycle-error.js';
import { EventException } from '../errors/event-exception.js';
import { FAIL_FAST, type ExceptionHandler } from '../errors/exception-handler.js';
import { throwWithEarlier } from '../errors/throw-collected.js';
import { Guard } from '../storage/guard.js';
import type { Invocation } from './invocation.js';
import { isPromise } from './invoke.js';
import { activeCycle, nested, overflowToCycle, throwIfCycling } from './nesting-limit.js';

/** What an awaited fire must wait for before its next listener. */
export type Pending = Promise<unknown> | undefined;

/**
 * The error rule of the whole toolkit, for one fire: a failing listener silences no other, and no failure is lost.
 * A fire makes its calls through `call`, and ends with `throwCollected`, or with `abort` if one of them threw.
 */
export class Delivery {
  private readonly errors: unknown[] = [];

  /** @param awaited whether the fire awaits what `call` returns. */
  constructor(private readonly awaited = false) {}

  /** Makes a whole synchronous fire, as one level of nesting. */
  run(makeCalls: () => void): void {
    nested(() => {
      try {
        makeCalls();
      } catch (error) {
        this.abort(error);
      }
    });
    this.throwCollected();
  }

  /** Calls one entry of a snapshot, unless its guard says no or it lacks the method. Throws if the fire must end. */
  call(entry: object, invocation: Invocation): Pending {
    let listener: object | undefined = entry;
    let pending: Pending;
    try {
      if (entry instanceof Guard) {
        listener = entry.peek();
        if (listener === undefined || !invocation.hears(listener)) return undefined;
        pending = this.useUpOnce(entry, listener, invocation);
      }
      const result = invocation.invoke(listener);
      if (isPromise(result)) pending = both(pending, this.watch(result, listener, invocation));
    } catch (error) {
      pending = both(pending, this.fail(error, listener ?? entry, invocation));
    }
    throwIfCycling();
    return pending;
  }

  /** Hands a listener's error to the handler, and collects what that throws. Throws if the fire must end. */
  fail(error: unknown, listener: object, invocation: Invocation): Pending {
    const { handler, event, owner = listener } = invocation;
    let pending: Pending;
    try {
      const result = report(handler, overflowToCycle(error), owner, event);
      if (isPromise(result)) {
        if (this.willAwait()) pending = Promise.resolve(result).catch((thrown) => this.collect(thrown, handler));
        else leaveUnawaited(catchUnlessCycle(result, rethrow), invocation);
      }
    } catch (thrown) {
      this.collect(overflowToCycle(thrown), handler);
    }
    throwIfCycling();
    return pending;
  }

  /** Sees that the rejection of a listener's promise reaches the handler. */
  watch(promise: PromiseLike<unknown>, listener: object, invocation: Invocation): Pending {
    if (this.willAwait()) return Promise.resolve(promise).catch((error) => this.fail(error, listener, invocation));
    leaveUnawaited(handleRejection(promise, listener, invocation), invocation);
    return undefined;
  }

  /** Ends the fire after its last listener. */
  throwCollected(): void {
    if (this.errors.length > 0) throw new EventException(this.errors);
  }

  /** Ends the fire early, as `FAIL_FAST` and a cycle do. */
  abort(error: unknown): never {
    throwWithEarlier(this.errors, overflowToCycle(error));
  }

  private useUpOnce(guard: Guard, listener: object, invocation: Invocation): Pending {
    try {
      guard.useUpOnce();
      return undefined;
    } catch (error) {
      // It came from onLastListener. The listener is used up, so it must still get its call.
      return this.fail(error, listener, invocation);
    }
  }

  private collect(thrown: unknown, handler: ExceptionHandler): void {
    if (thrown instanceof EventCycleError || (handler === FAIL_FAST && !activeCycle())) throw thrown;
    this.errors.push(thrown);
  }

  /** A cycle ends the fire before it could await anything. */
  private willAwait(): boolean {
    return this.awaited && !activeCycle();
  }
}

/** Hands a rejection that no fire waits for to the handler. The result rejects with what that throws. */
export function handleRejection(
  promise: PromiseLike<unknown>,
  listener: object,
  invocation: Invocation,
): Promise<unknown> {
  const { handler, event, owner = listener } = invocation;
  return catchUnlessCycle(promise, (error) => report(handler, error, owner, event));
}

/** Hands a failure to a handler, which an `EventCycleError` passes. */
function report(handler: ExceptionHandler, error: unknown, listener: object, event: unknown): unknown {
  if (error instanceof EventCycleError) throw error;
  return handler(error, { listener, event });
}

/** A cycle that is under way leaves through the outermost fire, and is reported there alone. */
function catchUnlessCycle(promise: PromiseLike<unknown>, onFailure: (error: unknown) => unknown): Promise<unknown> {
  const cycle = activeCycle();
  return Promise.resolve(promise).catch((error) => (cycle && error === cycle ? undefined : onFailure(error)));
}

/** Without a taker, a rejection stays unhandled. */
function leaveUnawaited(outcome: Promise<unknown>, invocation: Invocation): void {
  invocation.adopt?.(outcome);
}

function rethrow(error: unknown): never {
  throw error;
}

function both(a: Pending, b: Pending): Pending {
  return a && b ? Promise.all([a, b]) : (a ?? b);
}
