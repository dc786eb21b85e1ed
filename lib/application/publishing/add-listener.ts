import { checkHears } from '../../core/check/hears.js';
import { LISTENER_OPTIONS, type ListenerOptions } from '../../core/options/listener-options.js';
import type { Subscription } from '../../core/storage/subscription.js';
import { isAsync } from '../routing/subscriber.js';
import type { CallHolder } from '../selecting/call-holder.js';
import type { EventFilter } from '../selecting/event-filter.js';
import { select, type Selector } from '../selecting/selector.js';
import type { ContextState } from './context-state.js';

/** The types of the options of `addApplicationListener`. */
export const APPLICATION_LISTENER_OPTIONS = { ...LISTENER_OPTIONS, condition: 'function', async: 'boolean' };

type Options = ListenerOptions & { readonly condition?: unknown; readonly async?: boolean | undefined };

/** Registers a listener for a selector. The caller has checked the types of the options. */
export function addListener(
  context: ContextState,
  selector: Selector,
  listener: unknown,
  options: Options,
  holder?: CallHolder,
): Subscription {
  const { key, unwraps } = select(selector);
  checkHears(listener, 'onApplicationEvent', 'For an object with @EventListener methods, call register(object).');
  const { order, once, signal, weak } = options;
  const condition = options.condition as EventFilter['condition'];
  const async = isAsync(options.async, context.asyncByDefault, holder);
  return context.subscribers.add(
    listener,
    { key, unwraps, condition, holder, async, method: undefined },
    { order, once, signal, weak },
  );
}
