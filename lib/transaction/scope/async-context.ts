// Captures an async context for later, and makes a context that has no stores.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { isReference, warnOnce } from '../../base/index.js';

/** Runs an action in an async context that was current earlier. */
export interface CapturedContext {
  runInAsyncScope<R>(action: () => R): R;
}

/** The present async context. */
export function captureContext(): CapturedContext {
  return new AsyncResource('TransactionalEventListener');
}

/** Captures the async context for `withoutStores`. Drops the stores that are objects, as they may be a request's. */
export function captureForGood(): CapturedContext {
  const context = captureContext();
  for (const key of objectKeysOf(context)) Reflect.set(context, key, undefined);
  return context;
}

/**
 * Takes every `AsyncLocalStorage`'s store out of a context, which may have been captured within a request. Node has no
 * API for this. Node copies the stores to a resource under private symbols, whose name differs between versions. So
 * each name is tried on a probe, and the name that removes the probe's store is cleared in `context`.
 */
export function withoutStores(context: CapturedContext): CapturedContext {
  const probe = new AsyncLocalStorage<object>();
  const clear = (each: CapturedContext, name: string | undefined): CapturedContext => {
    for (const key of Object.getOwnPropertySymbols(each))
      if (key.description === name) Reflect.set(each, key, undefined);
    return each;
  };
  try {
    for (const { description } of objectKeysOf(probe.run({}, captureContext))) {
      const cleared = clear(probe.run({}, captureContext), description);
      if (cleared.runInAsyncScope(() => probe.getStore()) === undefined) return clear(context, description);
    }
  } finally {
    probe.disable();
  }
  warnOnce(
    'On this runtime, durable listeners keep the async context in which listener-support was loaded. Import it at ' +
      'start-up, and not within a request.',
  );
  return context;
}

/** The symbols that may hold a store. The others hold the resource's ids, without which Node aborts. */
function objectKeysOf(context: CapturedContext): symbol[] {
  return Object.getOwnPropertySymbols(context).filter((key) => isReference(Reflect.get(context, key)));
}
