import { host } from '../../core/extension.js';
import { isConflict } from '../sql-errors.js';

const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 250;

/** Makes an attempt, and up to `retries` more after conflicts. Each attempt is told which errors will lead to another. */
export async function retrying<R>(
  retries: number,
  attempt: (willRetry: (error: unknown) => boolean) => Promise<R>,
): Promise<R> {
  for (let retried = 0; ; retried++) {
    const willRetry = (error: unknown): boolean => retried < retries && isConflict(error);
    try {
      return await attempt(willRetry);
    } catch (error) {
      if (!willRetry(error)) throw error;
    }
    // At random, or the rivals would meet again.
    const pause = Math.random() * Math.min(FIRST_PAUSE_MS * 2 ** retried, LONGEST_PAUSE_MS);
    await new Promise<void>((resolve) => host.setTimeout(resolve, pause));
  }
}
