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
