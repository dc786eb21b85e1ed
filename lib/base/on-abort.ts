import type { AbortSignalLike } from './abort-signal-like.js';
import { hasFinalizers, strongRef, type Ref } from './weak.js';

type Callback = Ref<() => void>;

/**
 * The callbacks that wait for one signal. They share one abort listener, as Node warns from the eleventh, and scans
 * them all at each add. That listener does not run if an earlier one calls `stopImmediatePropagation()`.
 */
interface Watch {
  add(callback: Callback): void;
  delete(callback: Callback): void;
}

function watchOf(signal: AbortSignalLike): Watch {
  const callbacks = new Set<Callback>();
  const callAll = (): void => {
    for (const callback of callbacks) {
      try {
        callback.deref()?.();
      } catch (error) {
        // No caller can catch the error, and the other callbacks must run, so it becomes an unhandled rejection.
        void Promise.reject(error);
      }
    }
  };
  return {
    add(callback) {
      if (callbacks.size === 0) signal.addEventListener('abort', callAll);
      callbacks.add(callback);
    },
    delete(callback) {
      if (callbacks.delete(callback) && callbacks.size === 0) signal.removeEventListener('abort', callAll);
    },
  };
}

const watches = new WeakMap<AbortSignalLike, Watch>();

// Holds the watch weakly. Otherwise it would keep the signal alive, whose other listeners may lead to the callback.
let finalizer: FinalizationRegistry<[Ref<Watch>, Callback]> | undefined;

/**
 * Calls `callback` when the signal aborts. Returns the function that stops waiting.
 *
 * @param weakly keeps the signal from holding the callback alive. Only the returned function then does.
 */
export function onAbort(signal: AbortSignalLike, callback: () => void, weakly = false): () => void {
  const watch = watches.get(signal) ?? watches.set(signal, watchOf(signal)).get(signal)!;
  const isWeak = weakly && hasFinalizers();
  const ref = isWeak ? new WeakRef(callback) : strongRef(callback);
  watch.add(ref);
  if (isWeak) (finalizer ??= new FinalizationRegistry(forget)).register(callback, [new WeakRef(watch), ref], callback);
  return () => {
    watch.delete(ref);
    if (isWeak) finalizer!.unregister(callback);
  };
}

function forget([watch, callback]: [Ref<Watch>, Callback]): void {
  watch.deref()?.delete(callback);
}
