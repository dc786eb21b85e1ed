// The path of a publish: through the subscribers of a context, and then through those of each ancestor.
import { inThisAsyncContext } from '../../core/base/host.js';
import { Delivery, type Wait } from '../../core/delivery/delivery.js';
import { nested, startAsyncFire } from '../../core/delivery/nesting-limit.js';
import { fireInTurn, isFiring } from '../../core/delivery/queue-nested.js';
import { EventCycleError } from '../../core/errors/event-cycle-error.js';
import { DeadEvent, type ApplicationEvent } from '../application-event.js';
import type { ListenerMethod } from '../subscribers/listener-methods.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import { admit, reserveRoom } from './admission.js';
import { ConcurrentCalls } from './concurrent-calls.js';
import type { ContextState } from './context-state.js';
import { ListenerCall, type CallingPublish, type PublishMode } from './listener-call.js';
import { Workload, type Share } from './workload.js';

/** The mode of `publishEvent`. */
export const AT_ONCE: PublishMode = { awaited: false };
const AWAITED: PublishMode = { awaited: true };

/** Publishes an event, and awaits its listeners: in turn, or side by side. */
export function publishAwaited(
  origin: ContextState,
  concurrent: boolean,
  event: ApplicationEvent,
  published?: unknown,
): Promise<void> {
  return startAsyncFire(async () => {
    const wait = publish(
      origin,
      event,
      concurrent ? { awaited: true, concurrent: new ConcurrentCalls() } : AWAITED,
      published,
    );
    if (wait) await wait;
  });
}

/**
 * Publishes an event. The result is a promise only if the mode is awaited, and there is something to wait for.
 *
 * @param published what the user gave, if that was a payload.
 */
export function publish(
  origin: ContextState,
  event: ApplicationEvent,
  mode: PublishMode,
  published: unknown = event,
): Wait {
  const needsRoom = admit(origin, event, mode);
  return new Publication(origin, event, mode, published).run(needsRoom);
}

/** One event on its way. Each step returns what an awaited publish must wait for, so one walk serves every mode. */
class Publication implements CallingPublish {
  readonly shares: Share[];
  private readonly delivery: Delivery;
  private matched = false;
  /** The subscribers of one method are neighbours in the calling order, so this is enough to run it at most once. */
  private lastMethod: ListenerMethod | undefined = undefined;

  constructor(
    private readonly origin: ContextState,
    readonly event: ApplicationEvent,
    readonly mode: PublishMode,
    private readonly published: unknown,
    /** Set for the rest of a publish that was queued, with the subscribers that were on its way then. */
    private readonly queued?: { readonly identity: object; readonly found: Map<ContextState, readonly Subscriber[]> },
  ) {
    this.shares = [origin.workload.share()];
    this.delivery = new Delivery(mode.awaited);
  }

  get identity(): object {
    return this.queued?.identity ?? this;
  }

  run(needsRoom: boolean): Wait {
    return this.deliver(() => {
      if (needsRoom) reserveRoom(this.origin, this);
      return this.visit(this.origin);
    });
  }

  republish(context: ContextState, event: ApplicationEvent): Wait {
    const { awaited, concurrent } = this.mode;
    return awaited ? publishAwaited(context, concurrent !== undefined, event) : publish(context, event, AT_ONCE);
  }

  /** Makes the walk as one level of nesting, gives back what it has reserved, and throws the failures that it has met. */
  private deliver(walk: () => Wait): Wait {
    const { delivery, shares, mode } = this;
    const wait = Workload.during(shares, () => {
      const rest = mode.concurrent ? mode.concurrent.run(() => nested(walk)) : nested(walk, delivery);
      return rest?.catch((error) => delivery.abort(error)).finally(() => Workload.end(shares));
    });
    return wait === undefined ? void delivery.throwCollected() : wait.then(() => delivery.throwCollected());
  }

  private visit(context: ContextState | undefined): Wait {
    if (context === undefined) return this.matched ? undefined : this.publishAsDead();
    context.workload.enter(this.shares);
    if (!context.settings.queueNested || this.mode.awaited) return this.offerToAll(context);
    return void (isFiring(context) ? this.enqueue(context) : this.offerAndDrain(context));
  }

  private offerToAll(context: ContextState, subscribers = this.subscribersIn(context), from = 0): Wait {
    if (subscribers.length > 0) this.matched = true;
    for (let i = from; i < subscribers.length; i++) {
      const wait = this.offer(subscribers[i]!, context);
      if (wait !== undefined) return this.resumeAfter(wait, context, subscribers, i + 1);
    }
    // An ancestor need not wait for the others' listeners.
    if (this.mode.awaited && context !== this.origin) context.workload.leave(this.shares);
    return this.visit(context.parent);
  }

  /** Calls one subscriber, or has its call held, if it is still there and its condition holds. */
  private offer(subscriber: Subscriber, context: ContextState): Wait {
    const listener = subscriber.peek();
    const { method, holder } = subscriber.settings;
    if (listener === undefined || (method !== undefined && method === this.lastMethod)) return undefined;
    const decision = holder === undefined ? 'call' : holder.decide();
    if (decision === 'skip') return undefined;
    const call = new ListenerCall(this, context, subscriber, listener);
    try {
      if (!call.prepare()) return undefined;
    } catch (error) {
      return this.follow(call, context, (delivery) => this.fail(error, call, delivery));
    }
    this.lastMethod = method;
    if (decision === 'hold') return void call.holdWith(holder!);
    if (!this.mode.awaited) return this.delivery.call(subscriber, call);
    return this.follow(call, context, (delivery) => delivery.call(subscriber, call));
  }

  /** Makes a call, or reports its failure. Returns what must be awaited before the next one. */
  private follow(call: ListenerCall, context: ContextState, make: (delivery: Delivery) => Wait): Wait {
    const { concurrent } = this.mode;
    if (concurrent) {
      const delivery = new Delivery(true);
      return void concurrent.add(make(delivery)?.then(() => delivery.throwCollected()));
    }
    const wait = make(this.delivery);
    // So that a `close` which gives up on the publish can name the call.
    if (wait) for (const { workload } of new Set([context, this.origin])) workload.waitFor(call, wait);
    return wait;
  }

  private fail(error: unknown, call: ListenerCall, delivery: Delivery): Wait {
    const report = (): Wait => delivery.fail(error, call.owner, call);
    return this.mode.concurrent?.inTurn().then(report) ?? report();
  }

  private resumeAfter(
    wait: Promise<unknown>,
    context: ContextState,
    subscribers: readonly Subscriber[],
    next: number,
  ): Wait {
    return wait.then(() => nested(() => this.offerToAll(context, subscribers, next)));
  }

  /** The matches as they are now. A closed ancestor is passed over. */
  private subscribersIn(context: ContextState): readonly Subscriber[] {
    return this.queued?.found.get(context) ?? (context.closed ? [] : context.subscribers.match(this.event).all);
  }

  private publishAsDead(): Wait {
    const { origin } = this;
    const dead = !origin.closed && origin.listensFor(DeadEvent) && origin.settings.deadEventFor(this.published);
    return dead ? this.republish(origin, dead) : undefined;
  }

  /** Under `queueNested`: goes the rest of the way, and then makes the publishes that were queued meanwhile. */
  private offerAndDrain(context: ContextState): void {
    context.draining = this.shares;
    try {
      fireInTurn(context, () => this.offerToAll(context));
    } finally {
      context.draining = undefined;
    }
  }

  /** Leaves the rest of the way for later, with the subscribers that are on it now and the room that was reserved. */
  private enqueue(first: ContextState): void {
    const { origin, event, mode, published, identity } = this;
    const found = new Map(first.lineage.map((context) => [context, this.subscribersIn(context)]));
    const rest = new Publication(origin, event, mode, published, { identity, found });
    rest.matched = this.matched;
    const publishRest = (): void => {
      try {
        void rest.deliver(() => rest.offerToAll(first));
      } catch (error) {
        if (error instanceof EventCycleError || !mode.takeLate?.(error)) throw error;
      }
    };
    fireInTurn(first, inThisAsyncContext(publishRest));
    Workload.handOver(this.shares, rest.shares, first.draining!);
  }
}
