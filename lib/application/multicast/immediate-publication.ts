import { Delivery, nested } from '../../core/extension.js';
import { EventCycleError } from '../../core/index.js';
import type { ApplicationEvent } from '../application-event.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import type { StoreCall } from './call.js';
import type { ContextState } from './context-state.js';
import type { ListenerCall } from './listener-call.js';
import { Publication } from './publication.js';
import type { Route } from './routes.js';

/** `publishEvent`: waits for nothing, and hands async listeners to the executor. */
export class ImmediatePublication extends Publication {
  private readonly delivery = new Delivery();

  run(walk = this.admit()): undefined {
    void this.claims.during(() => nested(walk, this.delivery));
    this.delivery.throwCollected();
  }

  takeOver(...rest: Parameters<Publication['goOn']>): undefined {
    this.claims.during(() => this.delivery.run(() => void this.goOn(...rest)));
  }

  invoke(call: ListenerCall): unknown {
    return this.putsOff(call.subscriber) ? call.callLater() : call.callNow();
  }

  republish(context: ContextState, event: ApplicationEvent): undefined {
    new ImmediatePublication(context, event).run();
  }

  protected putsOff({ settings }: Subscriber): boolean {
    return settings.async;
  }

  protected call(call: ListenerCall): undefined {
    void this.delivery.call(call.subscriber, call);
  }

  protected conditionFailed(error: unknown, call: ListenerCall): undefined {
    void this.delivery.fail(error, call.owner, call);
  }

  protected write(call: StoreCall): undefined {
    call.adopt(call.writeNow());
  }

  protected override visit(context: ContextState): undefined {
    const { queue } = context;
    if (queue === undefined) return void super.visit(context);
    this.claims.enter(context.workload);
    if (!queue.isDraining) return void queue.drain(this.claims, () => this.storeIn(context, this.routeIn(context)));
    const rest = new QueuedPublication(this.origin, this.event, this.published, this.takeLate);
    rest.identity = this.identity;
    rest.matched = this.matched;
    for (const each of context.lineage) rest.routes.set(each, this.routeIn(each));
    queue.enqueue(this.claims, rest.claims, () => rest.runFrom(context));
  }
}

/** The rest of such a publish, which `queueNested` has put off. It goes by the routes that it had then. */
class QueuedPublication extends ImmediatePublication {
  readonly routes = new Map<ContextState, Route>();

  runFrom(context: ContextState): void {
    try {
      this.run(() => this.storeIn(context, this.routeIn(context)));
    } catch (error) {
      if (error instanceof EventCycleError || !this.takeLate?.(error)) throw error;
    }
  }

  protected override routeIn(context: ContextState): Route {
    return this.routes.get(context)!;
  }
}
