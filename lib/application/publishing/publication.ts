import type { Delivery } from '../../core/delivery/delivery.js';
import type { ApplicationEvent } from '../application-event.js';
import type { ListenerMethod } from '../declaring/listener-methods.js';
import type { Subscriber } from '../routing/subscriber.js';
import type { ContextState } from './context-state.js';
import type { MaxPendingReservation } from './max-pending-reservation.js';

/** How one publish differs from the usual. */
export interface PublishOptions {
  /** Is offered each failure that comes after the publish has returned, and tells whether it has taken it. */
  readonly takeLate?: (error: unknown) => boolean;
  readonly exemptFromMaxPending?: boolean;
  /** In place of the subscribers that each context has when its turn comes. */
  readonly matches?: (context: ContextState, event: ApplicationEvent) => readonly Subscriber[];
}

/** One event on its way: what all the listener calls of its publish share. */
export interface Publication {
  readonly event: ApplicationEvent;
  readonly options: PublishOptions;
  /** Whether the publish awaits each listener. If so, it calls the async ones itself. */
  readonly awaited: boolean;
  readonly delivery: Delivery;
  readonly reservation: MaxPendingReservation;
  /** Publishes, in the same manner, an event that a decorated method has returned. */
  readonly republish: (context: ContextState, event: ApplicationEvent) => void | Promise<void>;
  /** The subscribers of one method are neighbours in the calling order, so this is enough to run it at most once. */
  lastMethod: ListenerMethod | undefined;
}
