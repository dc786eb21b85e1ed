import { host } from '../../base/index.js';
import { isConflict } from '../sql-errors.js';

const FIRST_PAUSE_MS = 10;
const LONGEST_PAUSE_MS = 250;

/** Takes all known reasons for the failure of an attempt, and returns whether another attempt follows. */
export type WillRetry = (...reasons: unknown[]) => boolean;

/** Makes an attempt, and up to `retries` more after conflicts. */
export async function retrying<R>(retries: number, attempt: (willRetry: WillRetry) => Promise<R>): Promise<R> {
  for (let retried = 0; ; retried++) {
    let again = false;
    try {
      return await attempt((...reasons) => (again = retried < retries && reasons.some(isConflict)));
    } catch (error) {
      if (!again) throw error;
    }
    // The pause is random, or the conflicting transactions would collide again.
    const pause = Math.random() * Math.min(FIRST_PAUSE_MS * 2 ** retried, LONGEST_PAUSE_MS);
    await new Promise<void>((resolve) => host.setTimeout(resolve, pause));
  }
}
