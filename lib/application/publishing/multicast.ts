// The path of a publish: through the subscribers of a context, and then through those of each ancestor.
import { inThisAsyncContext } from '../../core/base/host.js';
import { Delivery, type Wait } from '../../core/delivery/delivery.js';
import { enterFire, nested, nestingState, startAsyncFire } from '../../core/delivery/nesting-limit.js';
import { fireInTurn, isFiring } from '../../core/delivery/queue-nested.js';
import { EventCycleError } from '../../core/errors/event-cycle-error.js';
import type { ApplicationEvent } from '../application-event.js';
import type { Subscriber } from '../routing/subscriber.js';
import type { ContextState } from './context-state.js';
import { ListenerCall } from './listener-call.js';
import { MaxPendingReservation } from './max-pending-reservation.js';
import type { Publication, PublishOptions } from './publication.js';

const USUAL: PublishOptions = {};
const nesting = /* @__PURE__ */ nestingState();

/** Calls the listeners, and hands the async ones to the executor. */
export function multicast(origin: ContextState, event: ApplicationEvent, options = USUAL): void {
  admit(origin, event);
  publishFrom(origin, createPublication(event, false, options));
}

/** It counts its own nesting, as the closures that `nested` and `Delivery.run` take cost a tenth of a publish. */
function publishFrom(first: ContextState, publication: Publication, visitFirst = visit): void {
  const { event, options, reservation, delivery } = publication;
  const { unused } = reservation;
  const depth = enterFire();
  try {
    if (!options.exemptFromMaxPending) reservation.reserve(first, event, false);
    visitFirst(first, publication);
  } catch (error) {
    delivery.abort(error);
  } finally {
    nesting.depth = depth;
    for (let i = 0; i < unused.length; i++) {
      const room = unused[i]!;
      room.calls.pending -= room.count;
      room.count = 0;
    }
  }
  delivery.throwCollected();
}

/** A context is busy from its turn until its ancestors have had theirs, and its queue is empty. */
function visit(context: ContextState, publication: Publication): void {
  const { calls } = context;
  calls.busy++;
  try {
    if (!context.queueNested) offerToAll(context, publication);
    else if (isFiring(context)) enqueue(context, publication);
    else offerAndDrain(context, publication);
  } finally {
    calls.busy--;
    calls.notifyIfIdle();
  }
}

function offerToAll(context: ContextState, publication: Publication): void {
  const matches = publication.options.matches ?? subscribersIn;
  for (const subscriber of matches(context, publication.event)) offer(subscriber, context, publication);
  if (context.parent !== undefined) visit(context.parent, publication);
}

function offerAndDrain(context: ContextState, publication: Publication): void {
  const { queuedRoom } = context;
  try {
    fireInTurn(context, () => offerToAll(context, publication));
  } finally {
    // Some is left only if a cycle has dropped the queue.
    for (let i = 0; i < queuedRoom.length; i++) queuedRoom[i]!.calls.pending -= queuedRoom[i]!.count;
    queuedRoom.length = 0;
  }
}

/** Leaves the rest of the way for later, with the subscribers that are on it now and the room that was reserved. */
function enqueue(first: ContextState, { event, options, reservation }: Publication): void {
  const { matches = subscribersIn, takeLate } = options;
  const found = new Map<ContextState, readonly Subscriber[]>();
  for (let context: ContextState | undefined = first; context; context = context.parent) {
    found.set(context, matches(context, event));
  }
  const rest = createPublication(event, false, {
    takeLate,
    exemptFromMaxPending: true,
    matches: (context) => found.get(context)!,
  });
  const publishRest = (): void => {
    try {
      publishFrom(first, rest, offerToAll);
    } catch (error) {
      if (error instanceof EventCycleError || !takeLate?.(error)) throw error;
    }
  };
  fireInTurn(first, inThisAsyncContext(publishRest));
  reservation.handOver(rest.reservation);
  first.queuedRoom.push(...rest.reservation.unused);
}

/** Awaits every listener in turn. */
export function multicastAsync(origin: ContextState, event: ApplicationEvent): Promise<void> {
  return startAsyncFire(async () => {
    admit(origin, event);
    const publication = createPublication(event, true, USUAL);
    const { calls } = origin;
    const { unused } = publication.reservation;
    calls.busy++;
    try {
      publication.reservation.reserve(origin, event, true);
      for (let context: ContextState | undefined = origin; context; context = context.parent) {
        context.calls.busy++;
        try {
          for (const subscriber of subscribersIn(context, event)) {
            const wait = nested(() => offer(subscriber, context!, publication));
            if (wait) await wait;
          }
        } finally {
          context.calls.busy--;
          context.calls.notifyIfIdle();
        }
      }
    } catch (error) {
      publication.delivery.abort(error);
    } finally {
      for (let i = 0; i < unused.length; i++) unused[i]!.calls.pending -= unused[i]!.count;
      calls.busy--;
      calls.notifyIfIdle();
    }
    publication.delivery.throwCollected();
  });
}

/** Calls one subscriber, or has its call held, if it is still there and its condition holds. */
function offer(subscriber: Subscriber, context: ContextState, publication: Publication): Wait {
  const listener = subscriber.peek();
  const { method, holder } = subscriber.settings;
  if (listener === undefined || (method !== undefined && method === publication.lastMethod)) return undefined;
  const decision = holder === undefined ? 'call' : holder.decide();
  if (decision === 'skip') return undefined;
  const call = new ListenerCall(publication, context, subscriber, listener);
  try {
    if (!call.prepare()) return undefined;
  } catch (error) {
    return publication.delivery.fail(error, listener, call);
  }
  publication.lastMethod = method;
  if (decision === 'call') return publication.delivery.call(subscriber, call);
  call.holdWith(holder!);
  return undefined;
}

function createPublication(event: ApplicationEvent, awaited: boolean, options: PublishOptions): Publication {
  return {
    event,
    options,
    awaited,
    delivery: new Delivery(awaited),
    reservation: new MaxPendingReservation(),
    republish: awaited ? multicastAsync : multicast,
    lastMethod: undefined,
  };
}

function admit(origin: ContextState, event: ApplicationEvent): void {
  for (let context: ContextState | undefined = origin; context; context = context.parent) {
    if (context.onPublish.length > 0) for (const tell of context.onPublish) tell(event);
  }
  if (origin.closed)
    throw new Error(
      'This ApplicationContext is closed, and publishes no more events. Publish before close() has ended.',
    );
}

/** The matches as they are now. A closed ancestor is passed over. */
function subscribersIn(context: ContextState, event: ApplicationEvent): readonly Subscriber[] {
  return context.closed ? [] : context.subscribers.match(event);
}
