// Keeping an async context for later, and leaving all of them.
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { isReference, warnOnce } from '../../core/extension.js';

/** Runs an action in an async context that was current earlier. */
export interface CapturedContext {
  runInAsyncScope<R>(action: () => R): R;
}

/** The present async context. */
export function captureContext(): CapturedContext {
  return new AsyncResource('TransactionalEventListener');
}

/**
 * A context without any `AsyncLocalStorage`'s store, even if this is called within a request, as by a lazy import. Node has
 * no API for that. It copies the stores to a new resource under private symbols, whose name differs between versions. So
 * the symbols are cleared name by name, until a store of our own is gone.
 */
export function emptyContext(): CapturedContext {
  const probe = new AsyncLocalStorage<object>();
  try {
    for (const { description } of objectKeysOf(probe.run({}, captureContext))) {
      const context = probe.run({}, captureContext);
      for (const key of Object.getOwnPropertySymbols(context)) {
        if (key.description === description) Reflect.set(context, key, undefined);
      }
      if (context.runInAsyncScope(() => probe.getStore()) === undefined) return context;
    }
  } finally {
    probe.disable();
  }
  const context = captureContext();
  return {
    runInAsyncScope(action) {
      warnOnce(
        'On this runtime, durable listeners keep the async context in which listener-support was loaded. Import it at ' +
          'start-up, and not within a request.',
      );
      return context.runInAsyncScope(action);
    },
  };
}

/** The symbols that may hold a store. The others hold the resource's ids, without which Node aborts. */
function objectKeysOf(context: CapturedContext): symbol[] {
  return Object.getOwnPropertySymbols(context).filter((key) => isReference(Reflect.get(context, key)));
}
