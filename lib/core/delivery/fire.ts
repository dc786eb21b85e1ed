// Firing a single list, as ListenerSupport and ListenerList do.
//
// `fire` and `forEach` each have a fast loop that allocates nothing. It handles only plain listeners (see
// `Registration.plain`) that succeed. At any other listener, or at a failure, a `Delivery` takes over.
// The loops are short on purpose: V8 then inlines them into the user's own method.
import { checkMethod, refuse } from '../../base/check.js';
import { isPromise } from '../../base/describe.js';
import type { Registration } from '../storage/registration.js';
import type { Registry, Snapshot } from '../storage/registry.js';
import { deliver, deliverAsync } from './deliver.js';
import { Delivery, handleRejection } from './delivery.js';
import { invocationOf, invoke, invokeWith, isOwnPromise, type Action, type FireOwner } from './invocation.js';
import { enterFire, nestingState, startAsyncFire, throwIfCycling } from '../nesting/nesting-limit.js';
import { fireInTurn } from '../nesting/fire-queue.js';

const nesting = /* @__PURE__ */ nestingState();

/** What a fire was asked to do. */
type Fired = [method: PropertyKey | Action, event: unknown, args?: unknown[] | undefined];

/** Calls `method` on each listener with `args`, or else with `event`. A fire of one argument thus needs no array. */
export function fire(calls: Snapshot, owner: FireOwner, method: PropertyKey, event: unknown, args?: unknown[]): void {
  if (typeof method !== 'string') checkMethod(method);
  if (calls.length === 0) return;
  const depth = enterFire();
  let i = 0;
  try {
    for (; i < calls.length; i++) {
      const listener = calls[i]!.plain;
      if (listener === undefined) break;
      const result = args === undefined ? invoke(listener, method, event) : invokeWith(listener, method, args);
      if (result !== undefined || nesting.cycle !== undefined) inspect(result, calls[i]!, owner, method, event, args);
    }
  } catch (error) {
    return recover(error, calls, i, owner, method, event, args);
  } finally {
    nesting.depth = depth;
  }
  if (i < calls.length) deliverRest(calls, i, owner, method, event, args);
}

/** Gives each listener to an action. `event` is only for the exception handler. */
export function forEach(calls: Snapshot, owner: FireOwner, action: Action, event: unknown): void {
  if (typeof action !== 'function') refuseAction(action);
  if (calls.length === 0) return;
  const depth = enterFire();
  let i = 0;
  try {
    for (; i < calls.length; i++) {
      const call = calls[i]!;
      const listener = call.asObject ?? call.makeObject();
      if (listener === undefined) break;
      const result = action(listener as never);
      if (result !== undefined || nesting.cycle !== undefined) inspect(result, call, owner, action, event);
    }
  } catch (error) {
    return recover(error, calls, i, owner, action, event);
  } finally {
    nesting.depth = depth;
  }
  if (i < calls.length) deliverRest(calls, i, owner, action, event);
}

/** Fires, awaiting each listener in turn. Such a fire is never queued. */
export function fireAsync(registry: Registry, method: PropertyKey, args: unknown[]): Promise<void> {
  return startAsyncFire(() => {
    checkMethod(method);
    return registry.track(deliverAsync(registry.snapshot(), invocationOf(registry, method, args[0], args)));
  });
}

function refuseAction(action: unknown): never {
  refuse('an action, as in (listener) => listener.doorOpened(event)', action);
}

/** Watches a listener's result if it is a promise, and ends the fire if the listener has run into a cycle. */
function inspect(result: unknown, call: Registration, owner: FireOwner, ...how: Fired): void {
  if (isPromise(result)) {
    const invocation = invocationOf(owner, ...how);
    if (isOwnPromise(result, invocation)) void handleRejection(result, call.plain!, invocation);
  }
  throwIfCycling();
}

/** Continues a fire from the first listener that is not plain. Under `queueNested`, no listener is plain. */
function deliverRest(calls: Snapshot, from: number, owner: FireOwner, ...how: Fired): void {
  const run = (): void => deliver(calls.slice(from), invocationOf(owner, ...how));
  if (owner.settings.queueNested) fireInTurn(owner, run);
  else run();
}

/** Reports the error of the listener at the index `failed`, then calls the remaining listeners. */
function recover(error: unknown, calls: Snapshot, failed: number, owner: FireOwner, ...how: Fired): void {
  const invocation = invocationOf(owner, ...how);
  const delivery = new Delivery();
  delivery.run(() => {
    delivery.fail(error, calls[failed]!.plain!, invocation);
    for (const call of calls.slice(failed + 1)) delivery.call(call, invocation);
  });
}
