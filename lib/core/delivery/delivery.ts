import { EventCycleError } from '../errors/event-cycle-error.js';
import { EventException } from '../errors/event-exception.js';
import { FAIL_FAST, THROW_EVENT_EXCEPTIONS, type ExceptionHandler } from '../errors/exception-handler.js';
import { abandon } from '../errors/throw-collected.js';
import { Guard } from '../storage/guard.js';
import { hears, invokeWith, isPromise } from './invoke.js';
import { activeCycle, escalate, nested, throwIfCycling } from './nesting-limit.js';

/**
 * One fire, over any number of snapshots, under the toolkit's error rule: a failing listener silences no other, and no
 * failure is lost. Entry points extend it to add their own rules.
 */
export class Delivery {
  /** Whether listeners' promises are awaited in turn. */
  protected awaiting = false;
  private readonly errors: unknown[] = [];

  constructor(
    protected handler: ExceptionHandler,
    protected readonly method: PropertyKey,
    protected args: readonly unknown[],
  ) {}

  /** Calls each entry as one level of nesting, then throws what was collected. */
  run(calls: Iterable<object>): void {
    this.enclose(() => {
      for (const entry of calls) this.call(entry);
    });
  }

  /** As `run`, for an action that makes the calls itself. */
  enclose(action: () => void): void {
    nested(() => this.conclude(action));
  }

  /** As `run`, but awaits each listener in turn. */
  async runAsync(calls: Iterable<object>): Promise<void> {
    this.awaiting = true;
    try {
      for (const entry of calls) {
        const pending = nested(() => this.call(entry));
        if (pending) await pending;
      }
    } catch (error) {
      abandon(this.errors, error);
    }
    if (this.errors.length) throw new EventException(this.errors);
  }

  /** Runs an action that makes calls, then throws what was collected. */
  conclude(action: () => void): void {
    try {
      action();
    } catch (error) {
      abandon(this.errors, escalate(error));
    }
    if (this.errors.length) throw new EventException(this.errors);
  }

  /** Calls one entry of a snapshot, unless its guard says no or it lacks the method. Returns what is left to await. */
  call(entry: object): Promise<unknown> | undefined {
    let listener: object | undefined = entry;
    let pending: Promise<unknown> | undefined;
    try {
      if (entry instanceof Guard) {
        listener = entry.peek();
        if (!listener || !hears(listener, this.method)) return undefined;
        try {
          entry.spend();
        } catch (error) {
          // It came from onLastListener. The listener is used up, so it must still get its call.
          pending = this.fail(error, listener);
        }
      }
      const result = this.invoke(listener);
      if (isPromise(result)) pending = both(pending, this.watch(result, listener));
    } catch (error) {
      pending = both(pending, this.fail(error, listener ?? entry));
    }
    throwIfCycling();
    return pending;
  }

  /**
   * Hands a listener's error to the handler, and collects what that throws. Throws if the fire must end now. Returns
   * what is left to await.
   */
  fail(error: unknown, listener: object): Promise<unknown> | undefined {
    let pending: Promise<unknown> | undefined;
    try {
      const result = report(this.handler, escalate(error), listener, this.args[0]);
      if (isPromise(result)) pending = this.follow(result, (thrown) => this.collect(thrown), THROW_EVENT_EXCEPTIONS);
    } catch (thrown) {
      this.collect(escalate(thrown));
    }
    throwIfCycling();
    return pending;
  }

  /** Sees that a listener's rejection reaches the handler. */
  watch(promise: PromiseLike<unknown>, listener: object): Promise<unknown> {
    const { handler, args } = this;
    return this.follow(
      promise,
      (error) => this.fail(error, listener),
      (error) => report(handler, error, listener, args[0]),
    );
  }

  /** Takes a promise that nobody will await. By default its rejection stays unhandled. */
  protected detach(promise: Promise<unknown>): Promise<unknown> {
    return promise;
  }

  private follow(
    promise: PromiseLike<unknown>,
    inTime: (error: unknown) => unknown,
    late: (error: unknown, ...rest: never[]) => unknown,
  ): Promise<unknown> {
    const cycle = activeCycle();
    if (this.awaiting && !cycle) return Promise.resolve(promise).catch(inTime);
    // A cycle that was under way has left through the outermost fire.
    return this.detach(Promise.resolve(promise).catch((error: unknown) => (cycle && error === cycle) || late(error)));
  }

  private collect(thrown: unknown): void {
    if (thrown instanceof EventCycleError || (this.handler === FAIL_FAST && !activeCycle())) throw thrown;
    this.errors.push(thrown);
  }

  /** Makes the call itself. */
  protected invoke(listener: object): unknown {
    return invokeWith(listener, this.method, this.args);
  }
}

/** Hands a failure to a handler, which an `EventCycleError` passes. */
function report(handler: ExceptionHandler, error: unknown, listener: object, event: unknown): unknown {
  if (error instanceof EventCycleError) throw error;
  return handler(error, { listener, event });
}

function both(a: Promise<unknown> | undefined, b: Promise<unknown> | undefined): Promise<unknown> | undefined {
  return a && b ? Promise.all([a, b]) : (a ?? b);
}
