import { cancelRemoval, hasFinalizers, removeAfter, strongRef, type Ref } from './weak.js';

/** What the toolkit uses of an `AbortSignal`. Structural, so that neither DOM nor Node types are needed. */
export interface AbortSignalLike {
  readonly aborted: boolean;
  readonly reason?: unknown;
  addEventListener(type: 'abort', listener: () => void): void;
  removeEventListener(type: 'abort', listener: () => void): void;
}

/** A callback that waits for a signal. */
interface Waiter {
  readonly callback: Ref<() => void>;
  remove(): void;
}

/** For each signal, the function that adds a waiter. */
const watches = new WeakMap<AbortSignalLike, (callback: Waiter['callback']) => Waiter>();

/**
 * Calls `callback` when the signal aborts. Returns the function that stops waiting.
 *
 * @param weakly keeps the signal from holding the callback alive. Only the returned function then does.
 */
export function onAbort(signal: AbortSignalLike, callback: () => void, weakly = false): () => void {
  const addWaiter = watches.get(signal) ?? watches.set(signal, watch(signal)).get(signal)!;
  const isWeak = weakly && hasFinalizers();
  const waiter = addWaiter(isWeak ? new WeakRef(callback) : strongRef(callback));
  if (isWeak) removeAfter(callback, waiter, callback);
  return () => {
    waiter.remove();
    if (isWeak) cancelRemoval(callback);
  };
}

/**
 * The waiters of one signal share one abort listener, as Node warns from the eleventh, and scans them all at each add.
 * That listener does not run if an earlier one calls `stopImmediatePropagation()`.
 */
function watch(signal: AbortSignalLike): (callback: Waiter['callback']) => Waiter {
  const waiters = new Set<Waiter>();
  const callAll = (): void => {
    for (const { callback } of waiters) {
      try {
        callback.deref()?.();
      } catch (error) {
        // No caller can catch the error, and the other callbacks must run, so it becomes an unhandled rejection.
        void Promise.reject(error);
      }
    }
  };
  function remove(this: Waiter): void {
    if (waiters.delete(this) && waiters.size === 0) signal.removeEventListener('abort', callAll);
  }
  return (callback) => {
    if (waiters.size === 0) signal.addEventListener('abort', callAll);
    const waiter = { callback, remove };
    waiters.add(waiter);
    return waiter;
  };
}
