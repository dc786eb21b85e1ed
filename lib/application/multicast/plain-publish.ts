import { enterFire, invoke, isPromise, nestingState } from '../../core/extension.js';
import { ApplicationEvent, PayloadApplicationEvent } from '../application-event.js';
import type { ContextState } from './context-state.js';
import { ImmediatePublication } from './immediate-publication.js';
import { METHOD } from './listener-call.js';
import type { PlainRoute } from './routes.js';

const nesting = /* @__PURE__ */ nestingState();

/**
 * `publishEvent` on a plain route: a loop of calls, with no event around a payload. It knows no rule. When a listener
 * throws, returns something that matters or changes the context, an `ImmediatePublication` takes over.
 */
export function publishPlainly(context: ContextState, route: PlainRoute, published: unknown, source: object): void {
  const { subscribers, listeners } = route;
  const { routes } = context;
  const { version } = routes;
  const timestamp = route.timestamp();
  const depth = enterFire();
  try {
    for (let i = 0; i < listeners.length; i++) {
      let outcome;
      try {
        const result = invoke(listeners[i]!, METHOD, published);
        const matters = result !== undefined && (subscribers[i]!.settings.method !== undefined || isPromise(result));
        if (!matters && nesting.cycle === undefined && routes.version === version) continue;
        outcome = { result };
      } catch (error) {
        outcome = { error };
      }
      route.keepTiming();
      return new ImmediatePublication(context, eventOf(published, source, timestamp)).takeOver(subscribers, i, outcome);
    }
  } finally {
    nesting.depth = depth;
  }
}

function eventOf(published: unknown, source: object, timestamp = Date.now()): ApplicationEvent {
  if (published instanceof ApplicationEvent) return published;
  return Object.assign(new PayloadApplicationEvent(source, published), { timestamp });
}
