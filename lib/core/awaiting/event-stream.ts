import type { AbortSignalLike } from '../base/abort-signal-like.js';
import { onAbort } from '../base/on-abort.js';
import { Queue } from '../base/queue.js';
import { checkLimit, checkOneOf, checkType } from '../check/index.js';
import { checkOptions, checkSignal } from '../check/options.js';
import { Connection, type Subscribe } from './connection.js';

const OVERFLOWS = ['error', 'drop-oldest', 'drop-newest'] as const;
const DONE = Object.freeze({ done: true, value: undefined });

/** The options of `eventStream`. */
export interface EventStreamOptions {
  /** Ends the stream in good order: it unsubscribes, yields what it has buffered, and ends without an error. */
  readonly until?: AbortSignalLike | undefined;
  /** Cancels the stream: it drops what it buffered and rejects with the signal's reason. */
  readonly signal?: AbortSignalLike | undefined;
  /** The most events that wait for the consumer. Default: 10,000. */
  readonly capacity?: number | undefined;
  /** What to do when the buffer overflows. The default, `'error'`, yields the buffer, then throws a `RangeError`. */
  readonly overflow?: 'error' | 'drop-oldest' | 'drop-newest' | undefined;
}

/**
 * Subscribes at once, and yields the events in order through a bounded buffer. Any end of the stream unsubscribes.
 *
 * @example for await (const event of eventStream<DoorEvent>((listener) => door.addDoorListener(listener))) { … }
 */
export function eventStream<E>(subscribe: Subscribe<E>, options: EventStreamOptions = {}): AsyncIterableIterator<E> {
  checkType(subscribe, 'function', 'subscribe');
  checkOptions(options, { until: null, signal: null, capacity: null, overflow: null });
  const { until, signal, capacity = 10_000, overflow = 'error' } = options;
  checkSignal(signal);
  checkSignal(until, 'until');
  checkLimit(capacity, 'capacity');
  checkOneOf(overflow, OVERFLOWS, 'overflow');

  const connection = new Connection();
  const readers = new Queue<(result: IteratorResult<E> | Promise<IteratorResult<E>>) => void>();
  let buffer = new Queue<E>();
  let ended = false;
  let failure: { error: unknown } | undefined;
  let stopWatchingSignal: (() => void) | undefined;
  let stopWatchingUntil: (() => void) | undefined;

  /** What a reader gets from a stream that has ended and is empty: any failure the first time, then `DONE`. */
  const conclusion = (): Promise<IteratorResult<E>> => {
    const result = failure ? Promise.reject(failure.error) : Promise.resolve(DONE);
    failure = undefined;
    stopWatchingSignal?.();
    return result;
  };

  const end = (cause: typeof failure): void => {
    ended = true;
    failure = cause;
    stopWatchingUntil?.();
    while (readers.size > 0) readers.shift()(conclusion());
    connection.close();
  };

  const cancel = (cause?: typeof failure): void => {
    buffer = new Queue();
    stopWatchingSignal?.();
    end(cause);
  };

  const receive = (event: E): void => {
    if (readers.size > 0) {
      readers.shift()({ done: false, value: event });
    } else if (buffer.size < capacity) {
      buffer.push(event);
    } else if (overflow === 'drop-oldest') {
      buffer.shift();
      buffer.push(event);
    } else if (overflow === 'error') {
      const advice = 'Read faster, raise capacity, or set overflow to drop events.';
      end({ error: new RangeError(`More than ${capacity} events were waiting in an eventStream. ${advice}`) });
    }
  };

  if (signal?.aborted) {
    cancel({ error: signal.reason });
  } else if (until?.aborted) {
    end(undefined);
  } else {
    stopWatchingSignal = signal && onAbort(signal, () => cancel({ error: signal.reason }));
    stopWatchingUntil = until && onAbort(until, () => end(undefined));
    try {
      connection.open(subscribe, receive);
    } catch (error) {
      cancel();
      throw error;
    }
  }

  return {
    next() {
      if (buffer.size > 0) return Promise.resolve({ done: false, value: buffer.shift() });
      return ended ? conclusion() : new Promise((resolve) => readers.push(resolve));
    },
    async return() {
      cancel();
      return DONE;
    },
    // Node calls this when a stream made by Readable.from is destroyed with an error.
    async throw(error: unknown) {
      cancel();
      throw error;
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}
