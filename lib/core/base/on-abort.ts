import type { AbortSignalLike } from './abort-signal-like.js';

/** The callbacks that wait for one signal, and the one abort listener that calls them. */
interface SignalWatch {
  readonly callbacks: Set<() => void>;
  readonly listener: () => void;
}

// Callbacks share one abort listener for each signal: Node warns from the eleventh, and scans them all at each add.
// The shared listener does not run if an earlier abort listener calls `stopImmediatePropagation()`.
const watches = new WeakMap<AbortSignalLike, SignalWatch>();

/** Calls `callback` when the signal aborts. Returns the function that stops waiting. */
export function onAbort(signal: AbortSignalLike, callback: () => void): () => void {
  if (!watches.has(signal)) watches.set(signal, createWatch());
  const { callbacks, listener } = watches.get(signal)!;
  if (callbacks.size === 0) signal.addEventListener('abort', listener);
  callbacks.add(callback);
  return () => {
    callbacks.delete(callback);
    if (callbacks.size === 0) signal.removeEventListener('abort', listener);
  };
}

function createWatch(): SignalWatch {
  const callbacks = new Set<() => void>();
  const listener = (): void => {
    for (const callback of callbacks) {
      try {
        callback();
      } catch (error) {
        // No caller can catch the error, and the other callbacks must run, so it becomes an unhandled rejection.
        void Promise.reject(error);
      }
    }
  };
  return { callbacks, listener };
}
