// The three manners of a publish. They make the same calls, and differ in what they wait for.
import { inThisAsyncContext } from '../../base/index.js';
import {
  activeCycle,
  Delivery,
  FireQueue,
  nested,
  startAsyncFire,
  throwAny,
  throwWithEarlier,
  type Wait,
} from '../../core/extension.js';
import { EventCycleError } from '../../core/index.js';
import { eventOf, type ApplicationEvent } from '../application-event.js';
import type { ContextState } from './context-state.js';
import { Cursor } from './cursor.js';
import { ListenerCall } from './listener-call.js';
import type { Publish } from './publish.js';
import type { PlainRoute } from './routes.js';
import { transactionHooks } from './transaction-hooks.js';
import { Claims, Ticket } from './workload.js';

/** The queue of each context with `queueNested`. `drainer` is the claims of the publish that is draining the queue. */
const queues = new WeakMap<ContextState, FireQueue & { drainer?: Claims | undefined }>();

/** A manner of publishing. */
export type Manner = typeof ImmediateDispatcher | typeof SerialDispatcher | typeof ConcurrentDispatcher;

/** Makes the calls of one publish. Methods return what the next call must wait for, and throw to end the publish. */
export abstract class Dispatcher implements Publish {
  readonly isAwaited: boolean = true;
  /** How many of the calls' promises have resolved to `undefined`. */
  succeeded = 0;
  // These are made at first use, as a publish on a `PlainRoute` mostly needs none of them.
  private madeEvent: ApplicationEvent | undefined = undefined;
  private madeClaims: Claims | undefined = undefined;
  private delivery: Delivery | undefined = undefined;

  /** @param source the source of the event that wraps a payload. `timestamp` is that event's time. */
  constructor(
    readonly origin: ContextState,
    readonly published: unknown,
    private readonly source: object,
    private readonly timestamp?: number,
    readonly takeLate: Publish['takeLate'] = undefined,
  ) {}

  get event(): ApplicationEvent {
    return (this.madeEvent ??= eventOf(this.published, this.source, this.timestamp));
  }

  get claims(): Claims {
    return (this.madeClaims ??= new Claims());
  }

  republish(context: ContextState, event: ApplicationEvent): Wait {
    const run = (): Wait => new (this.constructor as Manner)(context, event, event).run();
    return this.isAwaited ? startAsyncFire(async () => run()) : run();
  }

  /** Handles the error that a call has thrown. */
  fail(error: unknown, call: ListenerCall): Wait {
    return (this.delivery ??= new Delivery(this.isAwaited)).fail(error, call);
  }

  /** Handles an error that has stopped the publish before its last call. */
  abort(error: unknown): Wait {
    return (this.delivery ?? new Delivery()).abort(error);
  }

  /** Ends the publish once `wait` has settled, and throws the failures that the publish has collected. */
  end(wait: Wait): Wait {
    if (wait === undefined) return void this.delivery?.throwCollected();
    this.origin.workload.waitFor(undefined, wait);
    return wait.catch((error) => this.abort(error)).then(() => this.end(undefined));
  }

  /**
   * Counts a call on `ticket` until its promise has settled. Most resolve to `undefined`, and need no more work.
   *
   * @param call the call itself, or the plain route that has the call's subscriber at `index`.
   */
  watch(promise: Promise<unknown>, ticket: Ticket, call: ListenerCall | PlainRoute, index = 0): Wait {
    const look = (): Promise<unknown> => {
      const made = call instanceof ListenerCall ? call : this.callOn(call, index);
      const dealtWith = made.watch(promise, this.onRejection(made));
      return (ticket.leave(), dealtWith);
    };
    const ended = promise.then((value) => (value === undefined ? (this.succeeded++, ticket.leave()) : look()), look);
    ticket.enter();
    return this.follow(ended, ticket);
  }

  /** The call of a plain route's subscriber. */
  callOn({ subscribers, listeners }: PlainRoute, index: number): ListenerCall {
    return new ListenerCall(this, this.origin, subscribers[index]!, listeners[index]!, this.published);
  }

  /** Gives the handler for the call's rejection. With no handler, the failure is reported outside the publish. */
  protected abstract onRejection(call: ListenerCall): ((error: unknown) => unknown) | undefined;
  /** Is given the promise of a call that is still running. Returns what the next call must wait for. */
  protected abstract follow(ended: Promise<unknown>, ticket: Ticket): Wait;

  /** Runs the whole publish. Given the cursor of a queued publish, runs the remaining calls. */
  run(queued?: Cursor): Wait {
    const cursor = queued ?? new Cursor(this);
    const walk = (needsRoom: boolean): Wait => {
      try {
        if (needsRoom) cursor.reserveRoom(this.claims);
        return this.walk(cursor);
      } catch (error) {
        // A concurrent publish turns the error into a rejection.
        const aborted = this.abort(error);
        return (cursor.stop(error), aborted);
      }
    };
    try {
      const needsRoom = !queued && cursor.admit();
      return this.claims.during(() => this.end(nested(() => walk(needsRoom))));
    } catch (error) {
      cursor.stop(error);
      throw error;
    }
  }

  /** Makes the cursor's remaining calls once `wait` has resolved. Only calls add to the nesting depth, not waits. */
  walk(cursor: Cursor, wait?: Wait): Wait {
    for (let step; wait === undefined && (step = cursor.next(this.claims)); wait = this.call(step)) {
      if (!(step instanceof ListenerCall)) return this.takeTurn(step, cursor);
    }
    if (wait !== undefined) return wait.then(() => nested(() => this.walk(cursor)));
    const dead = cursor.deadEvent();
    return dead && this.republish(this.origin, dead);
  }

  /** Makes a call, unless `made` has its result, and handles the result. An event cycle is thrown before any wait. */
  call(call: ListenerCall, made?: { result: unknown }): Wait {
    let promise;
    try {
      promise = call.promiseIn(made ? made.result : call.start(this.claims));
    } catch (error) {
      return this.fail(error, call);
    }
    const cycle = activeCycle();
    if (!cycle) return promise && this.watch(Promise.resolve(promise), new Ticket(call.context.workload, call), call);
    if (promise) void call.watch(promise);
    throw cycle;
  }

  /** For `queueNested`: queues this publish if another is running. Otherwise makes its calls, then drains the queue. */
  private takeTurn(context: ContextState, cursor: Cursor): undefined {
    const queue = queues.get(context) ?? queues.set(context, new FireQueue()).get(context)!;
    if (queue.drainer !== undefined) return this.enqueue(cursor, queue);
    queue.drainer = this.claims;
    try {
      queue.run(() => void this.walk(cursor));
    } finally {
      queue.drainer = undefined;
    }
  }

  /** Queues the rest of the publish, which keeps its present routes and the room that it has reserved. */
  private enqueue(cursor: Cursor, queue: FireQueue & { drainer?: Claims | undefined }): undefined {
    const rest = new ImmediateDispatcher(this.origin, this.event, this.source, this.timestamp, this.takeLate);
    const runRest = (): void => {
      try {
        void rest.run(cursor);
      } catch (error) {
        if (error instanceof EventCycleError || !this.takeLate?.(error)) throw error;
      }
    };
    cursor.fixRoutes();
    queue.run(inThisAsyncContext(runRest));
    this.claims.handOver(rest.claims, queue.drainer!);
  }
}

/** `publishEvent`: waits for nothing, and leaves async listeners to the executor. */
export class ImmediateDispatcher extends Dispatcher {
  override readonly isAwaited = false;

  override watch(promise: Promise<unknown>, ticket: Ticket, call: ListenerCall | PlainRoute, index = 0): undefined {
    void super.watch(promise, ticket, call, index);
    // `close` awaits the listeners of its own event.
    if (this.takeLate) return;
    const name = (): string => (call instanceof ListenerCall ? call : this.callOn(call, index)).name;
    transactionHooks.peek()?.onUnawaited(promise, name);
  }

  protected onRejection(): undefined {}

  protected follow(): undefined {}
}

/** `publishEventAsync`: awaits each call before it makes the next. */
export class SerialDispatcher extends Dispatcher {
  override fail(error: unknown, call: ListenerCall): Wait {
    const handled = super.fail(error, call);
    if (handled) for (const { workload } of new Set([call.context, this.origin])) workload.waitFor(call, handled);
    return handled;
  }

  protected onRejection(call: ListenerCall): (error: unknown) => Wait {
    return (error) => super.fail(error, call);
  }

  /** The origin tracks an ancestor's call too, so that the origin's `close` can name the call if it times out. */
  protected follow(ended: Promise<unknown>, { workload, call }: Ticket): Wait {
    if (workload !== this.origin.workload) this.origin.workload.waitFor(call, ended);
    return ended;
  }
}

/** `{ concurrent: true }`: starts every call without waiting between them. Their failures show in calling order. */
export class ConcurrentDispatcher extends Dispatcher {
  /** One promise for each call. It resolves to `undefined`, or to a function that reports the call's failure. */
  private readonly ends: Promise<unknown>[] = [];

  override call(call: ListenerCall, made?: { result: unknown }): Wait {
    // Else an ancestor whose listeners return no promise could close in the midst of the publish.
    if (call.context !== this.origin) call.context.workload.waitFor(undefined, Promise.resolve());
    return super.call(call, made);
  }

  override fail(error: unknown, call: ListenerCall): Wait {
    return this.call(call, { result: Promise.reject(error) });
  }

  override abort(error: unknown): Wait {
    return Promise.reject(error);
  }

  /** Every call is under way before the first failure shows, so none is dropped, even under `FAIL_FAST`. */
  override async end(last: Wait): Promise<void> {
    const failures: unknown[] = [];
    if (last) this.ends.push(last.catch(() => () => last));
    const ticket = new Ticket(this.origin.workload);
    ticket.enter();
    // The loop awaits at least once, so that the publish never ends synchronously.
    for (let i = 0; i === 0 || (i < this.ends.length && this.succeeded < this.ends.length); i++) {
      const report = await this.ends[i];
      if (typeof report === 'function') await report().catch((error: unknown) => failures.push(error));
    }
    ticket.release();
    if (failures.length === 0) return;
    const cycle = failures.find((error) => error instanceof EventCycleError);
    const others = failures.filter((error) => error !== cycle);
    return cycle ? throwWithEarlier(others, cycle) : throwAny(failures);
  }

  protected onRejection(call: ListenerCall): (error: unknown) => unknown {
    const report = async (error: unknown, delivery = new Delivery(true)): Promise<void> => {
      await delivery.fail(error, call);
      delivery.throwCollected();
    };
    return (error) => inThisAsyncContext(() => report(error));
  }

  protected follow(ended: Promise<unknown>): undefined {
    this.ends.push(ended);
  }
}
