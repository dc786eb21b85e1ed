import type { Multicaster } from './multicaster.js';

/**
 * Gives a listener call to the context's executor. The call has been counted as pending, and stops being so when it
 * ends, or at once if the executor refuses it.
 *
 * @param call must not reject.
 */
export function handOff({ executor, workload }: Multicaster, call: () => Promise<unknown>): void {
  // Whatever the executor does, the call is made at most once and its end is counted exactly once.
  let claimed = false;
  workload.begin();
  try {
    executor.execute(async () => {
      if (claimed) return;
      claimed = true;
      try {
        await call();
      } finally {
        workload.endPending();
      }
    });
  } catch (error) {
    if (!claimed) workload.endPending();
    claimed = true;
    throw error;
  }
}
