import { enterFire, invoke, isPromise, nestingState, type Wait } from '../../core/extension.js';
import { ApplicationEvent, PayloadApplicationEvent } from '../application-event.js';
import type { SerialPublication } from './awaited-publications.js';
import type { ContextState } from './context-state.js';
import type { ImmediatePublication } from './immediate-publication.js';
import { METHOD } from './listener-call.js';
import type { PlainRoute } from './routes.js';
import { lazyKindOf } from './warnings.js';

const nesting = /* @__PURE__ */ nestingState();

/**
 * A publish on a plain route: a loop of calls, with no event around a payload. It knows no rule. When a listener
 * throws, returns something that matters or changes the context, a `Publication` of that manner takes over.
 */
export function publishPlainly(
  context: ContextState,
  route: PlainRoute,
  published: unknown,
  source: object,
  Manner: typeof ImmediatePublication | typeof SerialPublication,
): Wait {
  const { subscribers, listeners } = route;
  const { routes } = context;
  const { version } = routes;
  // Reading the clock costs as much as all the rest, and only a handler can see the event that it is for.
  const timestamp = context.showsEvents && listeners.length > 0 ? Date.now() : 0;
  const depth = enterFire();
  try {
    for (let i = 0; i < listeners.length; i++) {
      let outcome;
      try {
        const result = invoke(listeners[i]!, METHOD, published);
        const matters =
          result !== undefined &&
          (subscribers[i]!.settings.method !== undefined || isPromise(result) || lazyKindOf(result));
        if (!matters && nesting.cycle === undefined && routes.version === version) continue;
        outcome = { result };
      } catch (error) {
        outcome = { error };
      }
      return new Manner(context, eventOf(published, source, timestamp)).takeOver(subscribers, i, outcome);
    }
    return undefined;
  } finally {
    nesting.depth = depth;
  }
}

function eventOf(published: unknown, source: object, timestamp: number): ApplicationEvent {
  if (published instanceof ApplicationEvent) return published;
  return Object.assign(new PayloadApplicationEvent(source, published), { timestamp });
}
