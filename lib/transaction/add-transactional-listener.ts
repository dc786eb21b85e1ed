import {
  contextStateOf,
  type ApplicationContext,
  type ApplicationListenerOptions,
} from '../application/application-context.js';
import type { ApplicationListener } from '../application/application-listener.js';
import { addListener, APPLICATION_LISTENER_OPTIONS } from '../application/publishing/add-listener.js';
import type { Selected, Selector } from '../application/selecting/selector.js';
import { checkOptions } from '../core/check/options.js';
import type { Subscription } from '../core/storage/subscription.js';
import { PHASE_OPTIONS, phaseHolder, type PhaseOptions } from './phases/phase-holder.js';

/** The options of a transactional listener of events of the type `E`. */
export interface TransactionalListenerOptions<E> extends ApplicationListenerOptions<E>, PhaseOptions {}

/**
 * As `context.addApplicationListener`, for a listener that waits for a phase of the publisher's transaction. Adding the
 * same selector and listener for the same phase again returns its first `Subscription`.
 */
export function addTransactionalListener<S extends Selector>(
  context: ApplicationContext,
  selector: S,
  listener: ApplicationListener<Selected<S>> | ((event: Selected<S>) => unknown),
  options: TransactionalListenerOptions<Selected<S>> = {},
): Subscription {
  const state = contextStateOf(context);
  checkOptions(options, { ...APPLICATION_LISTENER_OPTIONS, ...PHASE_OPTIONS });
  return addListener(state, selector, listener, options, phaseHolder(options));
}
