import { declaring } from '../application/declaring/declarations.js';
import type { EventListener } from '../application/decorators.js';
import type { EventFilter } from '../application/selecting/event-filter.js';
import { select, type Selected, type Selector } from '../application/selecting/selector.js';
import { checkOptions } from '../core/check/options.js';
import { PHASE_OPTIONS, phaseHolder, type PhaseOptions } from './phases/phase-holder.js';

/** The options of `@TransactionalEventListener`, for events of the type `E`. */
export interface TransactionalEventListenerOptions<E> extends PhaseOptions {
  /** The method is called only if this holds at the publish. */
  readonly condition?: ((event: E) => boolean) | undefined;
}

/** Makes a method hear what the selector matches in a phase of the publisher's transaction, by default after the commit. */
export function TransactionalEventListener<S extends Selector>(
  selector: S,
  options: TransactionalEventListenerOptions<Selected<S>> = {},
): ReturnType<typeof EventListener<S>> {
  const selection = select(selector);
  checkOptions(options, { ...PHASE_OPTIONS, condition: 'function' });
  const condition = options.condition as EventFilter['condition'];
  return declaring('TransactionalEventListener', { filter: { ...selection, condition, holder: phaseHolder(options) } });
}
