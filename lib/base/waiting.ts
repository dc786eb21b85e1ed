// Ways to wait: for a time, for all of some promises, or for each in its turn.
import { host } from './host.js';

/** A longer delay makes a timer fire at once. */
const LONGEST_TIMER = 2 ** 31 - 1;

/** Calls back after `timeout` ms, or never if `timeout` is infinite. Returns a function that cancels the timer. */
export function afterTimeout(timeout: number, callback: () => void): () => void {
  const timer = timeout === Infinity ? undefined : host.setTimeout(callback, Math.min(timeout, LONGEST_TIMER));
  return () => host.clearTimeout(timer);
}

/** Whether the promise settles in time. */
export function endsWithin(ms: number, ended: Promise<unknown>): Promise<boolean> {
  return new Promise((resolve) => {
    const stopTimer = afterTimeout(ms, () => resolve(false));
    const end = (): void => {
      stopTimer();
      resolve(true);
    };
    ended.then(end, end);
  });
}

/** The promises that must settle before something may end. */
export class UnderWay {
  private readonly promises = new Set<Promise<unknown>>();

  get size(): number {
    return this.promises.size;
  }

  /** Holds the promise until it has settled, and passes its outcome on. */
  track<T>(promise: Promise<T>): Promise<T> {
    this.promises.add(promise);
    return promise.finally(() => this.promises.delete(promise));
  }

  /** Resolves when no promise is left, including the promises that are tracked during the wait. */
  async settled(): Promise<void> {
    while (this.size > 0) await Promise.allSettled(this.promises);
  }
}

const ignore = (): void => {};

/** Runs async actions one after another, in order of asking. One that fails holds up no other. */
export class Turns {
  /** Resolves to nothing, so that no action's result is kept alive. */
  private last: Promise<void> = Promise.resolve();

  take<T>(action: () => Promise<T>): Promise<T> {
    const done = this.last.then(action);
    this.last = done.then(ignore, ignore);
    return done;
  }
}
