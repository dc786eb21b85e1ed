import { addHeldListener, listenerDecorator, type Selected, type Selector } from '../application/extension.js';
import type {
  ApplicationContext,
  ApplicationListener,
  ApplicationListenerOptions,
  EventListener,
  EventListenerOptions,
} from '../application/index.js';
import type { Subscription } from '../core/index.js';
import { holdingFor, type PhaseOptions } from './phases/phase-holder.js';

/** The options of a transactional listener of events of the type `E`. */
export interface TransactionalListenerOptions<E> extends ApplicationListenerOptions<E>, PhaseOptions {}

/**
 * As `context.addApplicationListener`, for a listener that waits for a phase of the publisher's transaction. The same
 * selector and listener may be added for several phases, and each phase's registration is separate.
 */
export function addTransactionalListener<S extends Selector>(
  context: ApplicationContext,
  selector: S,
  listener: ApplicationListener<Selected<S>> | ((event: Selected<S>) => unknown),
  options: TransactionalListenerOptions<Selected<S>> = {},
): Subscription {
  return addHeldListener(context, selector, listener, options, holdingFor(options));
}

/** The options of `@TransactionalEventListener`, for events of the type `E`. */
export interface TransactionalEventListenerOptions<E> extends EventListenerOptions<E>, PhaseOptions {}

/** Makes a method hear what the selector matches in a phase of the publisher's transaction, by default after the commit. */
export function TransactionalEventListener<S extends Selector>(
  selector: S,
  options: TransactionalEventListenerOptions<Selected<S>> = {},
): ReturnType<typeof EventListener<S>> {
  return listenerDecorator('TransactionalEventListener', selector, options, holdingFor(options));
}
