// Firing a single list, as ListenerSupport and ListenerList do.
import { refuse } from '../check/index.js';
import type { Registry, Snapshot } from '../storage/registry.js';
import { deliver, deliverAsync } from './deliver.js';
import { Delivery } from './delivery.js';
import { MethodInvocation, type Invocation } from './invocation.js';
import { invoke, invokeWith, isPromise } from './invoke.js';
import { enterFire, nesting, startAsyncFire, throwIfCycling } from './nesting-limit.js';

/**
 * The fast path: for plain listeners it allocates nothing, and it hands whatever is unusual to a `Delivery`, so that the
 * rules are written once.
 *
 * @param args all the arguments, unless `event` is the only one. That way the common fire needs no array.
 */
export function fire(registry: Registry, method: PropertyKey, event: unknown, args?: unknown[]): void {
  const calls = registry.snapshot();
  if (registry.guarded || typeof method !== 'string')
    return deliver(calls, invocationOf(registry, method, event, args));
  let i = 0;
  const depth = enterFire();
  try {
    for (; i < calls.length; i++) {
      const listener = calls[i]!;
      const result = args === undefined ? invoke(listener, method, event) : invokeWith(listener, method, args);
      if (result !== undefined && isPromise(result)) {
        new Delivery().watch(result, listener, invocationOf(registry, method, event, args));
      }
      throwIfCycling();
    }
  } catch (error) {
    resume(calls, i, error, invocationOf(registry, method, event, args));
  } finally {
    nesting.depth = depth;
    if (depth === 0) nesting.cycle = undefined;
  }
}

/** Fires, awaiting each listener in turn. */
export function fireAsync(registry: Registry, method: PropertyKey, args: unknown[]): Promise<void> {
  return startAsyncFire(() => deliverAsync(registry.snapshot(), invocationOf(registry, method, args[0], args)));
}

function invocationOf(
  registry: Registry,
  method: PropertyKey,
  event: unknown,
  args: unknown[] | undefined,
): Invocation {
  if (typeof method !== 'string' && typeof method !== 'symbol') refuse('a method name', method);
  return new MethodInvocation(registry.settings.exceptionHandler, method, args ?? [event]);
}

/** Takes over from the fast loop, in which the entry at `failed` threw. */
function resume(calls: Snapshot, failed: number, error: unknown, invocation: Invocation): void {
  const delivery = new Delivery();
  try {
    delivery.fail(error, calls[failed]!, invocation);
    for (let i = failed + 1; i < calls.length; i++) delivery.call(calls[i]!, invocation);
  } catch (fatal) {
    delivery.abort(fatal);
  }
  delivery.throwCollected();
}
