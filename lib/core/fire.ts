// Firing a single list, as ListenerSupport and ListenerList do.
import { refuse } from './check.js';
import { Delivery } from './delivery.js';
import { invoke, isPromise } from './invoke.js';
import { asyncFire, enterFire, leaveFire, throwIfCycling } from './nesting.js';
import type { Registry, Snapshot } from './registry.js';

/**
 * Fires with one argument. This is the fast path: for plain listeners it allocates nothing, and it hands whatever is
 * unusual to a `Delivery`, so the rules are written once.
 */
export function fireEvent(registry: Registry, method: PropertyKey, event: unknown): void {
  const calls = registry.snapshot();
  if (registry.guarded || typeof method !== 'string') return fireWith(registry, method, [event]);
  let i = 0;
  enterFire();
  try {
    for (; i < calls.length; i++) {
      const listener = calls[i]!;
      const result = invoke(listener, method, event);
      if (result !== undefined) watch(registry, method, event, listener, result);
      throwIfCycling();
    }
  } catch (error) {
    resume(deliveryOf(registry, method, [event]), calls, i, error);
  } finally {
    leaveFire();
  }
}

/** Fires with any arguments. */
export function fireWith(registry: Registry, method: PropertyKey, args: unknown[]): void {
  deliveryOf(registry, method, args).run(registry.snapshot());
}

/** Fires, awaiting each listener in turn. */
export function fireAsync(registry: Registry, method: PropertyKey, args: unknown[]): Promise<void> {
  return asyncFire(() => deliveryOf(registry, method, args).runAsync(registry.snapshot()));
}

function deliveryOf(registry: Registry, method: PropertyKey, args: unknown[]): Delivery {
  if (typeof method !== 'string' && typeof method !== 'symbol') refuse('a method name', method);
  return new Delivery(registry.settings.exceptionHandler, method, args);
}

function watch(registry: Registry, method: PropertyKey, event: unknown, listener: object, result: unknown): void {
  if (isPromise(result)) deliveryOf(registry, method, [event]).watch(result, listener);
}

function resume(delivery: Delivery, calls: Snapshot, failed: number, error: unknown): void {
  delivery.conclude(() => {
    delivery.fail(error, calls[failed]!);
    while (++failed < calls.length) delivery.call(calls[failed]!);
  });
}
