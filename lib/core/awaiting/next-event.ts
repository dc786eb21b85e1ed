import { checkOptions, checkSignal, checkType, type OptionTypes } from '../../base/check.js';
import { onAbort, type AbortSignalLike } from '../../base/on-abort.js';
import { Connection, type Receiver, type Subscribe } from './connection.js';

/** The options of `nextEvent`. */
export interface NextEventOptions {
  /** Stops the wait: the promise rejects with the signal's reason. */
  readonly signal?: AbortSignalLike | undefined;
}

/**
 * Subscribes at once, and resolves to the next event. Rejects if the signal aborts, or if the source is cleared or closed
 * first. Unsubscribes in every case.
 *
 * @example const event = await nextEvent<DoorEvent>((listener) => door.addDoorListener(listener));
 */
export function nextEvent<E>(subscribe: Subscribe<E>, options?: NextEventOptions): Promise<E> {
  return waitFor(subscribe, options, NEXT_OPTIONS);
}

/** The types of `NextEventOptions`. */
export const NEXT_OPTIONS = { signal: null };

/** As `nextEvent`, for a caller that may have further options. */
export function waitFor<E>(subscribe: Subscribe<E>, options: NextEventOptions = {}, types: OptionTypes): Promise<E> {
  try {
    checkType(subscribe, 'function', 'subscribe');
    checkOptions(options, types);
    const { signal } = options;
    checkSignal(signal);
    if (signal?.aborted) throw signal.reason;
    const wait = new EventWait<E>();
    wait.start(subscribe, signal);
    return wait.outcome;
  } catch (error) {
    return Promise.reject(error);
  }
}

class EventWait<E> implements Receiver<E> {
  private resolve!: (event: E) => void;
  private reject!: (error: unknown) => void;
  private stopWatching: (() => void) | undefined = undefined;
  private hasEnded = false;
  private readonly connection = new Connection(this);
  readonly outcome = new Promise<E>((resolve, reject) => {
    this.resolve = resolve;
    this.reject = reject;
  });

  start(subscribe: Subscribe<E>, signal: AbortSignalLike | undefined): void {
    this.connection.open(subscribe, signal !== undefined);
    if (signal === undefined || this.hasEnded) return;
    const abort = (): void => this.fail(signal.reason);
    if (signal.aborted) abort();
    else this.stopWatching = onAbort(signal, abort);
  }

  receive(event: E): void {
    this.end(() => this.resolve(event));
  }

  fail(reason: unknown): void {
    this.end(() => this.reject(reason));
  }

  sourceEnded(): void {
    this.fail(new Error('The source was cleared or closed before the awaited event came.'));
  }

  private end(settle: () => void): void {
    this.hasEnded = true;
    this.stopWatching?.();
    try {
      this.connection.close();
      settle();
    } catch (error) {
      this.reject(error);
    }
  }
}
