// The path of a publish: through the subscribers of a context, and then through those of each ancestor.
import { printError } from '../../core/base/host.js';
import { Delivery, type Pending } from '../../core/delivery/delivery.js';
import { nested, startAsyncFire } from '../../core/delivery/nesting-limit.js';
import type { ApplicationEvent } from '../application-event.js';
import type { ListenerMethod } from '../declaring/listener-methods.js';
import type { Subscriber } from '../routing/subscriber.js';
import type { ContextState } from './context-state.js';
import { ListenerCall, type Publication } from './listener-call.js';
import { MaxPendingReservation } from './max-pending-reservation.js';

/**
 * Calls the listeners, and hands the async ones to the executor.
 *
 * @param closing for the closing event, which is exempt from `maxPending`: gets the failures that come late.
 */
export function multicast(origin: ContextState, event: ApplicationEvent, closing?: (error: unknown) => void): void {
  const publication = begin(origin, event, false, closing ?? printError);
  const { unused } = publication.reservation;
  try {
    if (closing === undefined) publication.reservation.make(origin, event);
    publication.delivery.run(() => visit(origin, publication));
  } finally {
    for (let i = 0; i < unused.length; i++) unused[i]!.calls.pending -= unused[i]!.count;
  }
}

/** A context is busy from its turn until its ancestors have had theirs. */
function visit(context: ContextState, publication: Multicast): void {
  const { calls, parent } = context;
  calls.busy++;
  try {
    for (const subscriber of subscribersIn(context, publication.event)) offer(subscriber, context, publication);
    if (parent !== undefined) visit(parent, publication);
  } finally {
    calls.busy--;
    calls.notifyIfIdle();
  }
}

/** Awaits every listener in turn. */
export function multicastAsync(origin: ContextState, event: ApplicationEvent): Promise<void> {
  return startAsyncFire(async () => {
    const publication = begin(origin, event, true, printError);
    const { calls } = origin;
    calls.busy++;
    try {
      for (let context: ContextState | undefined = origin; context; context = context.parent) {
        context.calls.busy++;
        try {
          for (const subscriber of subscribersIn(context, event)) {
            const pending = nested(() => offer(subscriber, context!, publication));
            if (pending) await pending;
          }
        } finally {
          context.calls.busy--;
          context.calls.notifyIfIdle();
        }
      }
    } catch (error) {
      publication.delivery.abort(error);
    } finally {
      calls.busy--;
      calls.notifyIfIdle();
    }
    publication.delivery.throwCollected();
  });
}

/** Calls one subscriber, if it is still there and its condition holds. */
function offer(subscriber: Subscriber, context: ContextState, publication: Multicast): Pending {
  const listener = subscriber.peek();
  const { method } = subscriber.settings;
  if (listener === undefined || (method !== undefined && method === publication.lastMethod)) return undefined;
  const call = new ListenerCall(publication, context, subscriber);
  try {
    if (!subscriber.accepts(publication.event)) return undefined;
  } catch (error) {
    return publication.delivery.fail(error, listener, call);
  }
  publication.lastMethod = method;
  return publication.delivery.call(subscriber, call);
}

interface Multicast extends Publication {
  /** The subscribers of one method are neighbours in the calling order, so this is enough to run it at most once. */
  lastMethod: ListenerMethod | undefined;
}

function begin(
  origin: ContextState,
  event: ApplicationEvent,
  awaited: boolean,
  reportLate: (error: unknown) => void,
): Multicast {
  if (origin.closed) {
    throw new Error(
      'This ApplicationContext is closed, and publishes no more events. Publish before close() has ended.',
    );
  }
  return {
    event,
    awaited,
    delivery: new Delivery(awaited),
    reservation: new MaxPendingReservation(),
    reportLate,
    republish: awaited ? multicastAsync : multicast,
    lastMethod: undefined,
  };
}

/** The matches as they are now. A closed ancestor is passed over. */
function subscribersIn(context: ContextState, event: ApplicationEvent): readonly Subscriber[] {
  return context.closed ? [] : context.subscribers.match(event);
}
