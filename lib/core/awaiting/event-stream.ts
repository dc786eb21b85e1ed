import { checkLimit, checkOneOf, checkOptions, checkSignal, checkType, type OptionTypes } from '../../base/check.js';
import { onAbort, type AbortSignalLike } from '../../base/on-abort.js';
import { Queue } from '../../base/queue.js';
import { Connection, type Receiver, type Subscribe } from './connection.js';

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
 * If the source is cleared or closed, the stream ends after its buffer.
 *
 * @example for await (const event of eventStream<DoorEvent>((listener) => door.addDoorListener(listener))) { … }
 */
export function eventStream<E>(subscribe: Subscribe<E>, options?: EventStreamOptions): AsyncIterableIterator<E> {
  return streamOf(subscribe, options, STREAM_OPTIONS);
}

/** The types of `EventStreamOptions`. */
export const STREAM_OPTIONS = { until: null, signal: null, capacity: null, overflow: null };

/** As `eventStream`, for a caller that may have further options. */
export function streamOf<E>(
  subscribe: Subscribe<E>,
  options: EventStreamOptions = {},
  types: OptionTypes,
): AsyncIterableIterator<E> {
  checkType(subscribe, 'function', 'subscribe');
  checkOptions(options, types);
  const { until, signal, capacity = 10_000, overflow = 'error' } = options;
  checkSignal(signal);
  checkSignal(until, 'until');
  checkLimit(capacity, 'capacity');
  checkOneOf(overflow, OVERFLOWS, 'overflow');

  const stream = new EventBuffer<E>({ until, signal, capacity, overflow });
  stream.start(subscribe);
  return {
    next: () => stream.read(),
    async return() {
      stream.cancel();
      return DONE;
    },
    // Node calls this when a stream made by Readable.from is destroyed with an error.
    async throw(error: unknown) {
      stream.cancel();
      throw error;
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

type Failure = { readonly error: unknown } | undefined;

/** What lies between a stream's source and its readers. */
class EventBuffer<E> implements Receiver<E> {
  private readonly connection = new Connection(this);
  private readonly readers = new Queue<(result: IteratorResult<E> | Promise<IteratorResult<E>>) => void>();
  private events = new Queue<E>();
  /** An `ended` stream takes no more events. It is `done` once a reader has been told, or has left. */
  private state: 'open' | 'ended' | 'done' = 'open';
  private failure: Failure = undefined;
  private stopWatching: (() => void) | undefined = undefined;
  /** Set while a reader waits for a stream that its signals would not keep alive. The reader must hear of an abort. */
  private stopHolding: (() => void) | undefined = undefined;

  constructor(private readonly options: EventStreamOptions & { readonly capacity: number }) {}

  start(subscribe: Subscribe<E>): void {
    const { signal, until } = this.options;
    try {
      this.heedSignals();
      if (this.state === 'open') this.connection.open(subscribe, (signal ?? until) !== undefined);
      this.heedSignals();
    } catch (error) {
      this.cancel();
      throw error;
    }
    if (this.state === 'open') this.stopWatching = this.watchSignals(this.connection.isWeak);
  }

  receive(event: E): void {
    const { readers, events } = this;
    const { capacity, overflow } = this.options;
    if (readers.size > 0) {
      readers.shift()({ done: false, value: event });
      if (readers.size === 0) this.stopHolding?.();
    } else if (events.size < capacity) {
      events.push(event);
    } else if (overflow === 'drop-oldest') {
      events.shift();
      events.push(event);
    } else if (overflow === 'error') {
      const advice = 'Read faster, raise capacity, or set overflow to drop events.';
      this.fail(new RangeError(`More than ${capacity} events were waiting in an eventStream. ${advice}`));
    }
  }

  fail(error: unknown): void {
    this.end({ error });
  }

  sourceEnded(): void {
    this.end(undefined);
  }

  read(): Promise<IteratorResult<E>> {
    // An ended stream has left its signal, which still cancels what is buffered.
    if (this.state === 'ended') this.heedSignals();
    if (this.events.size > 0) return Promise.resolve({ done: false, value: this.events.shift() });
    if (this.state !== 'open') return this.conclude();
    if (this.connection.isWeak && this.readers.size === 0) this.stopHolding = this.watchSignals(false);
    return new Promise((resolve) => this.readers.push(resolve));
  }

  /** Ends the stream for a reader that leaves. */
  cancel(): void {
    this.events = new Queue();
    try {
      this.end(undefined);
    } finally {
      this.state = 'done';
    }
  }

  private watchSignals(weakly: boolean): () => void {
    const { signal, until } = this.options;
    const stops = [signal, until].map((each) => each && onAbort(each, () => this.heedSignals(), weakly));
    return () => stops.forEach((stop) => stop?.());
  }

  private heedSignals(): void {
    const { signal, until } = this.options;
    if (signal?.aborted) {
      this.events = new Queue();
      this.fail(signal.reason);
    } else if (until?.aborted && this.state === 'open') {
      this.end(undefined);
    }
  }

  private end(failure: Failure): void {
    this.state = 'ended';
    this.failure = failure;
    this.stopWatching?.();
    this.stopHolding?.();
    while (this.readers.size > 0) this.readers.shift()(this.conclude());
    this.connection.close();
  }

  /** What a reader gets from a stream that has ended and is empty: any failure the first time, then `DONE`. */
  private conclude(): Promise<IteratorResult<E>> {
    const { failure } = this;
    this.state = 'done';
    this.failure = undefined;
    return failure ? Promise.reject(failure.error) : Promise.resolve(DONE);
  }
}
