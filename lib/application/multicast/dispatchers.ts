// The three ways to publish. They make the same calls, and differ in what they wait for.
import { inThisAsyncContext } from '../../base/index.js';
import { activeCycle, Delivery, startAsyncFire, throwAny, throwWithEarlier, type Wait } from '../../core/extension.js';
import { EventCycleError } from '../../core/index.js';
import type { ApplicationEvent } from '../application-event.js';
import type { ContextRoute, ContextState, Failure } from './context-state.js';
import { handOff } from './deferred-call.js';
import type { ListenerCall } from './listener-call.js';
import { callFrom, endCycle, multicast, run, watch, type Dispatcher, type Multicast } from './multicast.js';
import { transactionHooks } from './transaction-hooks.js';

/** The core's error rule, for a publish that makes one call after another. */
abstract class InOrder {
  abstract readonly awaitsListeners: boolean;

  fail(publish: Multicast, error: unknown, call: ListenerCall): Wait {
    return (publish.delivery ??= new Delivery(this.awaitsListeners)).fail(error, call);
  }

  abort(publish: Multicast, error: unknown): Wait {
    return (publish.delivery ?? new Delivery()).abort(error);
  }

  end(publish: Multicast, wait: Wait): Wait {
    return wait === undefined ? void publish.delivery?.throwCollected() : this.endAfter(publish, wait);
  }

  succeed(): void {}

  reportUncaught(context: ContextState, error: unknown, failure: Failure, label: string): Promise<void> {
    return context.reportUncaught(error, failure, label);
  }

  private endAfter(publish: Multicast, wait: Promise<unknown>): Wait {
    publish.origin.workload.waitFor(wait);
    return wait.then(
      () => publish.delivery?.throwCollected(),
      (error) => this.abort(publish, error),
    );
  }
}

/** `publishEvent`: waits for nothing, and leaves async listeners to the executor. */
export class ImmediateDispatcher extends InOrder implements Dispatcher {
  readonly awaitsListeners = false;

  republish(context: ContextState, event: ApplicationEvent): Wait {
    return multicast(context, event, event, IMMEDIATE);
  }

  inTurn(publish: Multicast, route: ContextRoute): undefined {
    const queue = route.context.queue!;
    if (!queue.isDraining) return void queue.drain(() => callFrom(publish, route));
    // The publish keeps its present subscribers, as a fire keeps its snapshot.
    const frozen = route.frozen(publish);
    queue.add(publish, () => this.resume(publish, frozen));
  }

  start(call: ListenerCall): unknown {
    const { async, holder } = call.subscriber;
    if (async) return handOff(call);
    // A holder lets a call through only outside its transaction, or after that has ended.
    const hooks = holder && transactionHooks.peek();
    return hooks === undefined ? this.make(call) : hooks.apart(() => call.finish(this.make(call)));
  }

  follow(_: unknown, promise: Promise<unknown>, name: string): undefined {
    transactionHooks.peek()?.onUnawaited(promise, name);
  }

  onRejection(): undefined {}

  protected make(call: ListenerCall): unknown {
    return call.makeForPublisher();
  }

  protected resume(publish: Multicast, route: ContextRoute): void {
    publish.delivery = undefined;
    void run(publish, route);
  }
}

/** `publishEventAsync`: awaits each call before it makes the next, and is never queued. */
class SerialDispatcher extends InOrder implements Dispatcher {
  readonly awaitsListeners = true;

  republish(context: ContextState, event: ApplicationEvent): Wait {
    const Alike = this.constructor as new () => Dispatcher;
    return startAsyncFire(async () => multicast(context, event, event, new Alike()));
  }

  inTurn(publish: Multicast, route: ContextRoute): Wait {
    return callFrom(publish, route);
  }

  start(call: ListenerCall): unknown {
    const { holder } = call.subscriber;
    return holder === undefined ? call.make() : holder.outside(() => call.finish(call.make()));
  }

  override fail(publish: Multicast, error: unknown, call: ListenerCall): Wait {
    const handled = super.fail(publish, error, call);
    if (handled)
      for (const { workload } of new Set([call.context, publish.origin])) workload.waitFor(handled, call.label);
    return handled;
  }

  /** The origin tracks an ancestor's call too, so that the origin's `close` can name the call if it times out. */
  follow(ended: Promise<unknown>, _: unknown, name: string, { origin }: Multicast, at: ContextRoute): Wait {
    if (at.context !== origin) origin.workload.waitFor(ended, `${name} on ${at.eventName}`);
    return ended;
  }

  onRejection(publish: Multicast, call: ListenerCall): (error: unknown) => unknown {
    return (error) => super.fail(publish, error, call);
  }
}

/** `{ concurrent: true }`: starts every call without waiting between them. Each publish needs one of its own. */
export class ConcurrentDispatcher extends SerialDispatcher {
  /** One promise for each call. It resolves to `undefined`, or to a function that reports the call's failure. */
  private readonly ends: Promise<unknown>[] = [];
  private succeeded = 0;

  override fail(publish: Multicast, error: unknown, call: ListenerCall): Wait {
    if (activeCycle()) endCycle(call, Promise.reject(error));
    return watch(Promise.reject(error), publish, call.route, call.subscriber, call.registered);
  }

  override follow(ended: Promise<unknown>): undefined {
    this.ends.push(ended);
  }

  override succeed(): void {
    this.succeeded++;
  }

  override onRejection(_: Multicast, call: ListenerCall): (error: unknown) => unknown {
    const report = async (error: unknown, delivery = new Delivery(true)): Promise<void> => {
      await delivery.fail(error, call);
      delivery.throwCollected();
    };
    return (error) => inThisAsyncContext(() => report(error));
  }

  override abort(_: Multicast, error: unknown): Wait {
    return Promise.reject(error);
  }

  /** Failures show in calling order. Every call is under way by then, so none is dropped, even under `FAIL_FAST`. */
  override async end({ origin: { workload } }: Multicast, last: Wait): Promise<void> {
    const failures: unknown[] = [];
    if (last) this.ends.push(last.catch(() => () => last));
    workload.busy++;
    // The loop awaits at least once, so that the publish never ends synchronously.
    for (let i = 0; i === 0 || (i < this.ends.length && this.succeeded < this.ends.length); i++) {
      const report = await this.ends[i];
      if (typeof report === 'function') await report().catch((error: unknown) => failures.push(error));
    }
    workload.busy--;
    workload.wakeIfIdle();
    if (failures.length === 0) return;
    const cycle = failures.find((error) => error instanceof EventCycleError);
    const others = failures.filter((error) => error !== cycle);
    return cycle ? throwWithEarlier(others, cycle) : throwAny(failures);
  }
}

/** These two have no state, and serve every publish. */
export const IMMEDIATE = /* @__PURE__ */ new ImmediateDispatcher();
export const SERIAL = /* @__PURE__ */ new SerialDispatcher();
