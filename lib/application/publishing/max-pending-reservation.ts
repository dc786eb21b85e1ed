import type { ApplicationEvent } from '../application-event.js';
import type { Subscriber, SubscriberSettings } from '../routing/subscriber.js';
import type { PendingCalls, Room } from '../scheduling/pending-calls.js';
import type { ContextState } from './context-state.js';

/** The room under `maxPending` that a publish takes before any listener runs, so that no nested publish can use it. */
export class MaxPendingReservation {
  /** The publish takes what is left here off `pending` when it ends. */
  readonly unused: Room[] = [];

  /**
   * Reserves room in the context and its ancestors.
   *
   * @throws {RangeError} if one of them has none.
   */
  reserve(origin: ContextState, event: ApplicationEvent, awaited: boolean): void {
    for (let context: ContextState | undefined = origin; context; context = context.parent) {
      const { subscribers, calls } = context;
      if (context.closed || !subscribers.hasDeferred) continue;
      const matches = subscribers.match(event);
      for (const subscriber of matches) throwObjection(subscriber, event);
      const deferred = matches.filter(({ settings }) => willBePending(settings, awaited));
      // Conditions are asked ahead of their turn only where that decides the matter.
      const count = calls.fits(deferred.length) ? deferred.length : countAccepting(deferred, event);
      if (!calls.fits(count)) {
        throw new RangeError(
          `This event would take the waiting listener calls past maxPending (${calls.maxPending}). ` +
            'Await whenIdle() between bursts, publish less in one transaction, or raise maxPending.',
        );
      }
      this.unused.push({ calls, count });
      calls.pending += count;
    }
  }

  /** Moves all that is left to the reservation of a publish that will go on in place of this one. */
  handOver(next: MaxPendingReservation): void {
    for (const room of this.unused) {
      next.unused.push({ ...room });
      room.count = 0;
    }
  }

  /** Gives back the room for one call, just before that is itself counted as pending. */
  releaseOne(calls: PendingCalls): void {
    const room = this.unused.find((each) => each.calls === calls);
    if (room === undefined || room.count === 0) return;
    room.count--;
    calls.pending--;
  }
}

function throwObjection(subscriber: Subscriber, event: ApplicationEvent): void {
  const objection = subscriber.settings.holder?.objection?.(event);
  if (objection !== undefined && countAccepting([subscriber], event) > 0) throw objection;
}

/** An awaited publish calls async listeners itself. */
function willBePending({ async, holder }: SubscriberSettings, awaited: boolean): boolean {
  const decision = holder?.decide() ?? 'call';
  return decision === 'hold' || (decision === 'call' && async && !awaited);
}

function countAccepting(subscribers: Subscriber[], event: ApplicationEvent): number {
  const accepting = subscribers.filter((subscriber) => {
    try {
      return subscriber.accepts(event, () => {});
    } catch {
      // It is asked again in its turn, and fails there as its listener.
      return false;
    }
  });
  return new Set(accepting.map((subscriber) => subscriber.settings.method ?? subscriber)).size;
}
