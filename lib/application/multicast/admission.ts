// What may refuse a publish before any listener runs.
import type { ApplicationEvent } from '../application-event.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import type { ContextState } from './context-state.js';
import type { CallingPublish, PublishMode } from './listener-call.js';

/** Throws if a store or a listener objects, or the context is closed. Tells whether the publish must reserve room. */
export function admit(origin: ContextState, event: ApplicationEvent, mode: PublishMode): boolean {
  const refusable = mode.takeLate === undefined;
  let hasDeferred = false;
  for (let context: ContextState | undefined = origin; context !== undefined; context = context.parent) {
    if (!context.subscribers.hasDeferred) continue;
    for (const subscriber of context.subscribers.match(event).deferred) {
      hasDeferred = true;
      const { store, holder } = subscriber.settings;
      store?.expect(event);
      const objection = refusable && holder?.objection?.(event);
      if (objection && subscriber.wouldAccept(event)) throw objection;
    }
  }
  if (origin.closed) {
    throw new Error(
      'This ApplicationContext is closed, and publishes no more events. Publish before close() has ended.',
    );
  }
  return hasDeferred && refusable;
}

/**
 * Reserves room under `maxPending` in the context and its ancestors.
 *
 * @throws {RangeError} if one of them has none.
 */
export function reserveRoom(origin: ContextState, { event, mode, shares }: CallingPublish): void {
  for (const { subscribers, workload, closed } of origin.lineage) {
    if (closed || !subscribers.hasDeferred) continue;
    const deferred = subscribers.match(event).deferred.filter((subscriber) => willBePending(subscriber, mode));
    // Conditions are asked ahead of their turn only where that decides the matter.
    workload.reserve(shares, workload.fits(deferred.length) ? deferred.length : countAccepting(deferred, event));
  }
}

/** An awaited publish calls async listeners itself. */
function willBePending({ settings }: Subscriber, { awaited }: PublishMode): boolean {
  const decision = settings.holder?.decide() ?? 'call';
  return decision === 'hold' || (decision === 'call' && settings.async && !awaited);
}

function countAccepting(subscribers: Subscriber[], event: ApplicationEvent): number {
  const accepting = subscribers.filter((subscriber) => subscriber.wouldAccept(event));
  return new Set(accepting.map((subscriber) => subscriber.settings.method ?? subscriber)).size;
}
