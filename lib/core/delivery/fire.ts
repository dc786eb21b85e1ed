// Firing a single list, as ListenerSupport and ListenerList do.
import { refuse } from '../check/index.js';
import type { Registry, Snapshot } from '../storage/registry.js';
import { Delivery } from './delivery.js';
import { invoke, invokeWith, isPromise } from './invoke.js';
import { asyncFire, enterFire, nesting, throwIfCycling } from './nesting-limit.js';

/**
 * The fast path: for plain listeners it allocates nothing, and it hands whatever is unusual to a `Delivery`, so that the
 * rules are written once.
 *
 * @param args all the arguments, unless `event` is the only one. That way the common fire needs no array.
 */
export function fire(registry: Registry, method: PropertyKey, event: unknown, args?: unknown[]): void {
  const calls = registry.snapshot();
  if (registry.guarded || typeof method !== 'string') return deliveryOf(registry, method, event, args).run(calls);
  let i = 0;
  const depth = enterFire();
  try {
    for (; i < calls.length; i++) {
      const listener = calls[i]!;
      const result = args === undefined ? invoke(listener, method, event) : invokeWith(listener, method, args);
      if (result !== undefined && isPromise(result)) deliveryOf(registry, method, event, args).watch(result, listener);
      throwIfCycling();
    }
  } catch (error) {
    resume(deliveryOf(registry, method, event, args), calls, i, error);
  } finally {
    nesting.depth = depth;
    if (depth === 0) nesting.cycle = undefined;
  }
}

/** Fires, awaiting each listener in turn. */
export function fireAsync(registry: Registry, method: PropertyKey, args: unknown[]): Promise<void> {
  return asyncFire(() => deliveryOf(registry, method, args[0], args).runAsync(registry.snapshot()));
}

function deliveryOf(registry: Registry, method: PropertyKey, event: unknown, args = [event]): Delivery {
  if (typeof method !== 'string' && typeof method !== 'symbol') refuse('a method name', method);
  return new Delivery(registry.settings.exceptionHandler, method, args);
}

function resume(delivery: Delivery, calls: Snapshot, failed: number, error: unknown): void {
  delivery.conclude(() => {
    delivery.fail(error, calls[failed]!);
    while (++failed < calls.length) delivery.call(calls[failed]!);
  });
}
