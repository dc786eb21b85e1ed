import type { AbortSignalLike } from './abort-signal-like.js';
import { hasFinalizers, strongRef, type Ref } from './weak.js';

type Callback = Ref<() => void>;

/**
 * The callbacks that wait for one signal. They share one abort listener, as Node warns from the eleventh, and scans
 * them all at each add. That listener does not run if an earlier one calls `stopImmediatePropagation()`.
 */
class SignalWatch {
  private readonly callbacks = new Set<Callback>();

  constructor(private readonly signal: AbortSignalLike) {}

  add(callback: Callback): void {
    if (this.callbacks.size === 0) this.signal.addEventListener('abort', this.callAll);
    this.callbacks.add(callback);
  }

  delete(callback: Callback): void {
    if (this.callbacks.delete(callback) && this.callbacks.size === 0) {
      this.signal.removeEventListener('abort', this.callAll);
    }
  }

  private readonly callAll = (): void => {
    for (const callback of this.callbacks) {
      try {
        callback.deref()?.();
      } catch (error) {
        // No caller can catch the error, and the other callbacks must run, so it becomes an unhandled rejection.
        void Promise.reject(error);
      }
    }
  };
}

const watches = new WeakMap<AbortSignalLike, SignalWatch>();

// Holds the watch weakly. Otherwise it would keep the signal alive, whose other listeners may lead to the callback.
let finalizer: FinalizationRegistry<[Ref<SignalWatch>, Callback]> | undefined;

/**
 * Calls `callback` when the signal aborts. Returns the function that stops waiting.
 *
 * @param weakly keeps the signal from holding the callback alive. Only the returned function then does.
 */
export function onAbort(signal: AbortSignalLike, callback: () => void, weakly = false): () => void {
  if (!watches.has(signal)) watches.set(signal, new SignalWatch(signal));
  const watch = watches.get(signal)!;
  const isWeak = weakly && hasFinalizers();
  const ref = isWeak ? new WeakRef(callback) : strongRef(callback);
  watch.add(ref);
  if (isWeak) (finalizer ??= new FinalizationRegistry(forget)).register(callback, [new WeakRef(watch), ref], callback);
  return () => {
    watch.delete(ref);
    if (isWeak) finalizer!.unregister(callback);
  };
}

function forget([watch, callback]: [Ref<SignalWatch>, Callback]): void {
  watch.deref()?.delete(callback);
}
