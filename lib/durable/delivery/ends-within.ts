import { afterTimeout } from '../../application/extension.js';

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
