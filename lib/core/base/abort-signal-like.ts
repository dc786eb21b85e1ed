import { refuse } from '../check/index.js';

/** What the toolkit uses of an `AbortSignal`. Structural, so that neither DOM nor Node types are needed. */
export interface AbortSignalLike {
  readonly aborted: boolean;
  readonly reason?: unknown;
  addEventListener(type: 'abort', listener: () => void): void;
  removeEventListener(type: 'abort', listener: () => void): void;
}

/** Refuses a `signal` option that is set to anything but a signal, such as its controller. */
export function checkSignal(signal: AbortSignalLike | undefined): void {
  if (signal !== undefined && typeof signal?.addEventListener !== 'function') {
    refuse('signal to be an AbortSignal', signal);
  }
}
