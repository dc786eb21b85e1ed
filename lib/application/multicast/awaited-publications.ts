import { Delivery, nested, startAsyncFire, throwAny, throwWithEarlier, type Wait } from '../../core/extension.js';
import { EventCycleError } from '../../core/index.js';
import type { ApplicationEvent } from '../application-event.js';
import type { EventStore } from '../subscribers/deferral.js';
import type { Call, StoreCall } from './call.js';
import type { ContextState } from './context-state.js';
import type { ListenerCall } from './listener-call.js';
import { Publication } from './publication.js';

/** `publishEventAsync`: makes the calls of async listeners itself, and is never queued. */
abstract class AwaitedPublication extends Publication {
  /** Makes the walk as one level of nesting, and rejects with the failures that it has met. */
  protected abstract deliver(walk: () => Wait): Wait;

  run(): Wait {
    const walk = this.admit();
    return this.claiming(() => this.deliver(walk));
  }

  protected claiming(start: () => Wait): Wait {
    return this.claims.during(start)?.finally(() => this.claims.end());
  }

  republish(context: ContextState, event: ApplicationEvent): Wait {
    const Manner = this.constructor as typeof SerialPublication;
    return startAsyncFire(async () => void (await new Manner(context, event).run()));
  }

  protected putsOff(): boolean {
    return false;
  }

  /** An ancestor need not wait for the listeners of the others. */
  protected override leave(context: ContextState): Wait {
    if (context !== this.origin) this.claims.leave(context.workload);
    return super.leave(context);
  }
}

/** Awaits each call before it makes the next. */
export class SerialPublication extends AwaitedPublication {
  private readonly delivery = new Delivery(true);

  invoke(call: ListenerCall): unknown {
    return call.callNow();
  }

  takeOver(...rest: Parameters<Publication['goOn']>): Wait {
    return this.claiming(() => {
      let wait: Wait;
      try {
        wait = this.goOn(...rest);
      } catch (error) {
        this.delivery.abort(error);
      }
      return this.endAfter(wait);
    });
  }

  protected deliver(walk: () => Wait): Wait {
    return this.endAfter(nested(walk, this.delivery));
  }

  protected call(call: ListenerCall): Wait {
    return this.named(call, this.delivery.call(call.subscriber, call));
  }

  protected conditionFailed(error: unknown, call: ListenerCall): Wait {
    return this.named(call, this.delivery.fail(error, call.owner, call));
  }

  protected write(call: StoreCall): Wait {
    return this.named(call, call.writeNow());
  }

  private endAfter(wait: Wait): Wait {
    const { delivery } = this;
    const end = (): void => delivery.throwCollected();
    return wait ? wait.then(end, (error) => delivery.abort(error)) : void end();
  }

  /** So that a `close` which gives up on the publish can name the call. */
  private named(call: Call, wait: Wait): Wait {
    if (wait) call.context.workload.waitFor(call, wait);
    if (wait && call.context !== this.origin) this.origin.workload.waitFor(call, wait);
    return wait;
  }
}

/** Starts every call without waiting between them. Their outcomes show one by one, in calling order. */
export class ConcurrentPublication extends AwaitedPublication {
  /** Resolves when the outcomes of all calls so far have been dealt with. */
  private reported: Promise<unknown> = Promise.resolve();
  /** Every call is under way before the first failure shows, so none is dropped, even under `FAIL_FAST`. */
  private readonly failures: unknown[] = [];

  invoke(call: ListenerCall): unknown {
    return this.inTurn(call, (async () => call.callNow())());
  }

  protected async deliver(walk: () => Wait): Promise<void> {
    this.start(() => nested(walk));
    await this.reported;
    const cycle = this.failures.find((error) => error instanceof EventCycleError);
    const others = this.failures.filter((error) => error !== cycle);
    if (cycle) throwWithEarlier(others, cycle);
    throwAny(this.failures);
  }

  protected call(call: ListenerCall): undefined {
    const delivery = new Delivery(true);
    this.follow(delivery.call(call.subscriber, call)?.then(() => delivery.throwCollected()));
  }

  protected conditionFailed(error: unknown, call: ListenerCall): undefined {
    const delivery = new Delivery(true);
    this.follow(this.reported.then(() => delivery.fail(error, call.owner, call)).then(() => delivery.throwCollected()));
  }

  protected override store(store: EventStore, context: ContextState): undefined {
    this.start(() => super.store(store, context));
  }

  protected write(call: StoreCall): Wait {
    return this.inTurn(call, call.writeNow());
  }

  /** Gives a call's outcome once its turn has come. */
  private inTurn(call: Call, outcome: Promise<unknown>): Promise<unknown> {
    call.context.workload.waitFor(call, outcome);
    return this.reported.then(() => outcome);
  }

  private start(step: () => Wait): void {
    try {
      this.follow(step());
    } catch (error) {
      this.follow(Promise.reject(error));
    }
  }

  /** Takes the end of one call, which rejects with what that call adds to the publish's failure. */
  private follow(wait: Wait): void {
    this.reported = this.reported.then(() => wait).catch((error) => this.failures.push(error));
    wait?.catch(() => {});
  }
}
