import type { AbortSignalLike } from '../base/abort-signal-like.js';
import { onAbort } from '../base/on-abort.js';
import { checkType } from '../check/index.js';
import { checkOptions, checkSignal } from '../check/options.js';
import { Connection, type Subscribe } from './connection.js';

/** The options of `nextEvent`. */
export interface NextEventOptions {
  /** Stops the wait: the promise rejects with the signal's reason. */
  readonly signal?: AbortSignalLike | undefined;
}

/**
 * Subscribes at once, and resolves to the next event or rejects with the signal's reason. Unsubscribes in both cases.
 *
 * @example const event = await nextEvent<DoorEvent>((listener) => door.addDoorListener(listener));
 */
export async function nextEvent<E>(subscribe: Subscribe<E>, options: NextEventOptions = {}): Promise<E> {
  checkType(subscribe, 'function', 'subscribe');
  checkOptions(options, { signal: null });
  const { signal } = options;
  checkSignal(signal);
  if (signal?.aborted) throw signal.reason;

  const connection = new Connection();
  let end!: (outcome: { event: E } | undefined) => void;
  const ended = new Promise<{ event: E } | undefined>((resolve, reject) => {
    end = (outcome) => {
      try {
        connection.close();
        resolve(outcome);
      } catch (error) {
        reject(error);
      }
    };
  });

  const stopWatchingSignal = signal && onAbort(signal, () => end(undefined));
  try {
    connection.open(subscribe, (event) => end({ event }));
    const outcome = await ended;
    if (!outcome) throw signal?.reason;
    return outcome.event;
  } finally {
    stopWatchingSignal?.();
  }
}
