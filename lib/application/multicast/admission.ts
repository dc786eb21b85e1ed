// What comes before the first listener of a publish. Each step may refuse it.
import { DeadEvent } from '../application-event.js';
import type { EventStore } from '../subscribers/deferral.js';
import type { Subscriber } from '../subscribers/subscriber.js';
import type { ContextRoute, ContextState } from './context-state.js';
import { checkEvent, isClassless } from './mistakes.js';
import type { Publish } from './publish.js';

/** Refuses a class, a promise, and a plain object that nobody would hear. */
export function checkPublished({ published, origin }: Publish): void {
  checkEvent(published, origin);
  if (!isClassless(published) || origin.closed || origin.selects(published, false) || origin.listensFor(DeadEvent))
    return;
  throw new TypeError(
    'A plain object or an array was published, and no listener would hear it, as listeners select by class. ' +
      'Publish an instance of a class, or listen for Object or DeadEvent.',
  );
}

/** Gives the event to every store, and reserves room. Throws if a store or a listener objects, or a context is full. */
export function admit(publish: Publish): void {
  const { origin } = publish;
  let putsOff = false;
  for (let route: ContextRoute | undefined = publish.route; route !== undefined; route = route.parent) {
    const { stores, deferred, showsEvent } = route.update(publish);
    // The event is made now, so that its timestamp is that of the publish.
    if (showsEvent) void publish.event;
    for (let i = 0; i < stores.length; i++) store(publish, stores[i]!, route.context);
    for (let i = 0; i < deferred.length; i++) heedObjection(publish, deferred[i]!);
    putsOff ||= deferred.length > 0;
  }
  if (origin.closed) refuseClosed();
  if (putsOff && !origin.isClosingEvent(publish.published)) reserveRoom(publish, publish.route);
}

/** Is told of an error that has ended the publish. If that came before any subscriber, it tells the stores. */
export function tellStores(publish: Publish, error: unknown): void {
  for (let route: ContextRoute | undefined = publish.route; route && !publish.hasBegun; route = route.parent) {
    for (const each of route.update(publish).stores) each.onRefused(error);
  }
}

function refuseClosed(): never {
  throw new Error('This ApplicationContext is closed, and publishes no more events. Publish before close() has ended.');
}

/** A context's own event is never refused, so a store's objection to it is reported instead. */
function store(publish: Publish, eventStore: EventStore, context: ContextState): void {
  const { origin, event, route } = publish;
  publish.isStored = true;
  try {
    eventStore.take(event, publish);
  } catch (error) {
    if (!origin.settings.isOwnEvent(event)) throw error;
    eventStore.onRefused(error);
    void context.reportUncaught(error, { listener: eventStore.take, event }, `that stores ${route.eventName}`);
  }
}

function heedObjection(publish: Publish, subscriber: Subscriber): void {
  const { holder } = subscriber;
  if (holder === undefined || publish.origin.settings.isOwnEvent(publish.published)) return;
  const objection = holder.objection(publish.route.eventName);
  if (objection && subscriber.wouldAccept(publish.argumentFor(subscriber), publish.event)) throw objection;
}

/** Reserves room under each context's `maxPending` for the async and held calls. */
function reserveRoom(publish: Publish, route: ContextRoute): void {
  const { workload } = route.context;
  const { deferred } = route.update(publish);
  let count = 0;
  for (let i = 0; i < deferred.length; i++) if (isPutOff(publish, deferred[i]!)) count++;
  // Conditions are asked ahead of their turn only if the calls would not all fit.
  if (!workload.fits(count)) count = countAccepting(publish, deferred);
  if (!workload.fits(count)) {
    throw new RangeError(
      `This event would take the waiting listener calls past maxPending (${workload.maxPending}). ` +
        'Await whenIdle() between bursts, publish less in one transaction, or raise maxPending.',
    );
  }
  publish.reserve(workload, count);
  if (route.parent !== undefined) reserveRoom(publish, route.parent);
}

function isPutOff({ dispatcher }: Publish, { holder, async }: Subscriber): boolean {
  const decision = holder?.decide();
  return decision === 'hold' || (decision !== 'skip' && async && !dispatcher.awaitsListeners);
}

function countAccepting(publish: Publish, subscribers: readonly Subscriber[]): number {
  const accepting = subscribers.filter(
    (each) => isPutOff(publish, each) && each.wouldAccept(publish.argumentFor(each), publish.event),
  );
  return new Set(accepting.map((each) => each.method ?? each)).size;
}
