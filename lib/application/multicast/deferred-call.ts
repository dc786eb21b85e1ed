// A call that is put off: held for a transaction, or handed to the executor. It counts as pending until it ends.
import type { Wait } from '../../core/extension.js';
import type { CallHolder, HeldCall } from '../subscribers/deferral.js';
import { METHOD, type CallCount } from '../subscribers/subscriber.js';
import type { ListenerCall } from './listener-call.js';
import { transactionHooks } from './transaction-hooks.js';

/** Gives a call to its holder. */
export function hold(call: ListenerCall, holder: CallHolder): undefined {
  const held = new DeferredCall(call);
  try {
    holder.hold(held);
  } catch (error) {
    held.end();
    throw error;
  }
}

/** Gives a call to the executor, and throws what that throws. */
export function handOff(call: ListenerCall): undefined {
  call.context.settings.executor.add(new DeferredCall(call));
}

class DeferredCall implements HeldCall {
  private readonly counter: CallCount;
  private hasEnded = false;

  constructor(private readonly call: ListenerCall) {
    const { publish, context, route, subscriber } = call;
    this.counter = context.workload.counterOf(subscriber, route.eventName);
    publish.useRoom(context.workload);
    this.counter.add(1, true);
  }

  get order(): number {
    return this.call.subscriber.order;
  }

  /** Uses up `once` only now, so that a held call which is never made does not. */
  makeOrThrow(): Wait {
    const { subscriber } = this.call;
    if (subscriber.take(METHOD) === undefined) return undefined;
    return subscriber.async ? handOff(this.call) : this.makeNow();
  }

  make(): Wait {
    return this.reporting(this.makeOrThrow);
  }

  report(error: unknown): Promise<void> {
    return Promise.reject(error).catch(this.call.lateHandler());
  }

  end(): void {
    if (!this.hasEnded) this.counter.add(-1, true);
    this.hasEnded = true;
  }

  /** See `Job`. The exception handlers run apart from the publisher too, unless getting there fails. */
  run(): Promise<void> | undefined {
    let running: Wait;
    try {
      if (!this.call.subscriber.isSkipped) running = this.reporting(this.makeApart);
    } finally {
      if (running === undefined) this.end();
    }
    return running?.then(this.end.bind(this));
  }

  private makeApart(): Wait {
    const hooks = transactionHooks.peek();
    return hooks === undefined ? this.makeNow() : hooks.apart(this.reporting.bind(this, this.makeNow));
  }

  private makeNow(): Wait {
    return this.call.finish(this.call.make());
  }

  private reporting(make: (this: this) => Wait): Wait {
    try {
      return make.call(this)?.catch(this.call.lateHandler());
    } catch (error) {
      return this.report(error);
    }
  }
}
