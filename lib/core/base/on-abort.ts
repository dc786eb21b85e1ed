import type { AbortSignalLike } from './abort-signal-like.js';

// One abort listener for each signal: Node warns from the eleventh, and scans them all at each add.
const watches = new WeakMap<AbortSignalLike, [callbacks: Set<() => void>, abort: () => void]>();

/** Calls `callback` when the signal aborts. Returns the function that stops waiting. */
export function onAbort(signal: AbortSignalLike, callback: () => void): () => void {
  if (!watches.has(signal)) watches.set(signal, createWatch());
  const [callbacks, abort] = watches.get(signal)!;
  if (!callbacks.size) signal.addEventListener('abort', abort);
  callbacks.add(callback);
  return () => {
    callbacks.delete(callback);
    if (!callbacks.size) signal.removeEventListener('abort', abort);
  };
}

function createWatch(callbacks = new Set<() => void>()): [Set<() => void>, () => void] {
  // Each call is async so that one that throws stops no other, and surfaces as an unhandled rejection.
  return [callbacks, () => callbacks.forEach(async (callback) => callback())];
}
