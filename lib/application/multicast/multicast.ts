// Where a publish starts, and the plain loop: the fast path for a `PlainRoute`.
import { enterFire as enter, invoke as invokeMethod, nestingState, type Wait } from '../../core/extension.js';
import { DeadEvent } from '../application-event.js';
import type { ContextState } from './context-state.js';
import { Cursor } from './cursor.js';
import type { Dispatcher, Manner } from './dispatchers.js';
import { METHOD } from './listener-call.js';
import { checkEvent, isClassless } from './mistakes.js';
import type { PlainRoute } from './routes.js';
import { recentWaits, refuseSelfWaits } from './self-waits.js';
import { Ticket } from './workload.js';

// In CommonJS a name that is exported again is a getter, which V8 would call at every use.
const enterFire = enter;
const invoke = invokeMethod;
const nesting = /* @__PURE__ */ nestingState();

/** Publishes an event or a payload with a `Manner` of dispatcher. `source` is the source of a payload's event. */
export function multicast(context: ContextState, published: unknown, source: object, Manner: Manner): Wait {
  const { routes, workload } = context;
  const route = routes.plainFor(published);
  // Reading the clock costs as much as a call. On a plain route, only an exception handler sees a payload's event.
  const timestamp = context.showsEvents && route !== undefined && route.listeners.length > 0 ? Date.now() : undefined;
  const dispatcher = new Manner(context, published, source, timestamp);
  if (route === undefined) return (checkPublished(published, context), dispatcher.run());
  if (route.deferred.length === 0 || dispatcher.isAwaited) return workload.busyWith(loop, dispatcher, route);
  return loopWithRoom(dispatcher, route);
}

function checkPublished(published: unknown, context: ContextState): void {
  checkEvent(published, context);
  if (!isClassless(published) || context.closed) return;
  if (context.selects(published, false) || context.listensFor(DeadEvent)) return;
  throw new TypeError(
    'A plain object or an array was published, and no listener would hear it, as listeners select by class. ' +
      'Publish an instance of a class, or listen for Object or DeadEvent.',
  );
}

function loopWithRoom(dispatcher: Dispatcher, route: PlainRoute): Wait {
  const { claims, origin } = dispatcher;
  return claims.during(() => {
    claims.reserve(origin.workload, route.deferred.length);
    return origin.workload.busyWith(loop, dispatcher, route);
  });
}

/**
 * Publishes on a plain route: calls each listener, and wraps no payload in an event. The loop applies no rules itself,
 * but hands the dispatcher whatever a listener throws or returns. A cursor takes over only if the publish must wait, or
 * if a listener has changed the context.
 */
function loop(dispatcher: Dispatcher, route: PlainRoute): Wait {
  const { routes } = dispatcher.origin;
  const { version } = routes;
  const depth = enterFire();
  let wait: Wait;
  try {
    for (let i = 0; i < route.listeners.length; i++) {
      wait = call(dispatcher, route, i);
      if (wait === undefined && routes.version === version) continue;
      wait = dispatcher.walk(new Cursor(dispatcher).skipTo(route, i + 1), wait);
      break;
    }
  } catch (error) {
    wait = dispatcher.abort(error);
  } finally {
    nesting.depth = depth;
  }
  return dispatcher.end(wait);
}

/** As `Dispatcher.call`, but makes no `ListenerCall` unless the call is async, fails, or has a result to examine. */
function call(dispatcher: Dispatcher, route: PlainRoute, i: number): Wait {
  if (route.deferred.length > 0 && route.subscribers[i]!.settings.async)
    return dispatcher.call(dispatcher.callOn(route, i));
  const waits = recentWaits.length;
  let result;
  try {
    result = invoke(route.listeners[i]!, METHOD, dispatcher.published);
  } catch (error) {
    return dispatcher.fail(error, dispatcher.callOn(route, i));
  }
  if (recentWaits.length > waits)
    refuseSelfWaits(waits, result, route.subscribers[i]!.settings.name, [dispatcher.origin]);
  if (nesting.cycle === undefined && typeof result !== 'function') {
    if (typeof result !== 'object') return undefined;
    try {
      if (result instanceof Promise && result.then === Promise.prototype.then)
        return dispatcher.watch(result, ticketOf(dispatcher, route, i), route, i);
    } catch {
      // The result only looks like a native promise, as a proxy of a promise does.
    }
  }
  return dispatcher.call(dispatcher.callOn(route, i), { result });
}

/** All calls of one plain subscriber share a ticket, so that a returned promise needs no new ticket. */
function ticketOf(dispatcher: Dispatcher, route: PlainRoute, i: number): Ticket {
  return (route.tickets[i] ??= new Ticket(dispatcher.origin.workload, { label: dispatcher.callOn(route, i).label }));
}
