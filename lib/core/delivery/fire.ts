// Firing a single list, as ListenerSupport and ListenerList do.
//
// `fire`, `forEach` and `callEach` are short on purpose. V8 then inlines them into the user's own method, and an action
// with them, which makes them nearly as fast as a loop written by hand.
import { refuse } from '../check/index.js';
import type { ListSettings } from '../options/list-options.js';
import type { Registry, Snapshot } from '../storage/registry.js';
import { deliver, deliverAsync } from './deliver.js';
import { Delivery } from './delivery.js';
import type { Invocation } from './invocation.js';
import { hears, invoke, invokeWith, isPromise, type Method } from './invoke.js';
import { enterFire, nestingState, startAsyncFire } from './nesting-limit.js';
import { fireInTurn } from './queue-nested.js';

const nesting = /* @__PURE__ */ nestingState();

/** Fires with one argument, or with `args` if they are given. That way the common fire needs no array. */
export function fire(registry: Registry, method: PropertyKey, event: unknown, args?: unknown[]): void {
  if (typeof method !== 'string') checkMethod(method);
  const calls = registry.plainSnapshot();
  if (calls === undefined) deliverInTurn(registry.snapshot(), registry, method, event, args);
  else if (calls.length !== 0) callEach(calls, registry, method, event, args);
}

/** Fires by giving each listener to an action. `event` is only for the exception handler. */
export function forEach(registry: Registry, action: (listener: never) => unknown, event: unknown): void {
  if (typeof action !== 'function') refuse('an action, as in (listener) => listener.doorOpened(event)', action);
  const calls = registry.plainSnapshot();
  if (calls === undefined) deliverInTurn(registry.snapshot(), registry, action, event);
  else if (calls.length !== 0) callEach(calls, registry, action, event);
}

/** Fires, awaiting each listener in turn. Such a fire is never queued. */
export function fireAsync(registry: Registry, method: PropertyKey, args: unknown[]): Promise<void> {
  return startAsyncFire(() => {
    checkMethod(method);
    return deliverAsync(registry.snapshot(), invocationOf(registry, method, args[0], args));
  });
}

/** Whose fire it is. */
interface Owner {
  readonly settings: ListSettings;
}

/** The fast loop, for a snapshot with no guard. It allocates nothing, and leaves failures and promises to a `Delivery`. */
export function callEach(calls: Snapshot, owner: Owner, method: Method, event: unknown, args?: unknown[]): void {
  const depth = enterFire();
  let i = 0;
  try {
    for (; i < calls.length; i++) {
      const listener = calls[i]!;
      const result = args === undefined ? invoke(listener, method, event) : invokeWith(listener, method, args);
      if (result !== undefined && isPromise(result))
        new Delivery().watch(result, listener, invocationOf(owner, method, event, args));
      if (nesting.cycle !== undefined) throw nesting.cycle;
    }
  } catch (error) {
    resume(calls, i, error, invocationOf(owner, method, event, args));
  } finally {
    nesting.depth = depth;
    if (depth === 0) nesting.cycle = undefined;
  }
}

/** Makes a fire that the fast loop cannot: one with guards, or under `queueNested`. */
export function deliverInTurn(calls: Snapshot, owner: Owner, method: Method, event: unknown, args?: unknown[]): void {
  const run = (): void => deliver(calls, invocationOf(owner, method, event, args));
  if (owner.settings.queueNested) fireInTurn(owner, run);
  else run();
}

function checkMethod(method: unknown): void {
  if (typeof method !== 'string' && typeof method !== 'symbol') refuse('a method name', method);
}

function invocationOf(owner: Owner, method: Method, event: unknown, args: unknown[] | undefined): Invocation {
  return {
    handler: owner.settings.exceptionHandler,
    event,
    hears: (listener) => hears(listener, method),
    invoke: (listener) => invokeWith(listener, method, args ?? [event]),
  };
}

/** Makes the rest of a fire, after the listener at `failed` threw. */
function resume(calls: Snapshot, failed: number, error: unknown, invocation: Invocation): void {
  const delivery = new Delivery();
  delivery.run(() => {
    delivery.fail(error, calls[failed]!, invocation);
    for (const listener of calls.slice(failed + 1)) delivery.call(listener, invocation);
  });
}
