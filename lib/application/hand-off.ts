import { isPromise } from '../core/invoke.js';
import type { Multicaster } from './multicaster.js';

/**
 * Gives a listener call, which has been counted as pending, to the context's executor. Whatever that does, the call is
 * made at most once and stops being pending exactly once.
 *
 * @param settle reports a failure of the call, or of an executor that returned a promise. It must not reject.
 * @throws what the executor throws.
 */
export function handOff(
  { executor, workload }: Multicaster,
  call: () => Promise<unknown>,
  settle: (outcome: PromiseLike<unknown>) => Promise<unknown>,
): void {
  let claimed = false;
  const giveUp = (): void => {
    if (!claimed) workload.endPending();
    claimed = true;
  };

  workload.begin();
  try {
    const accepted: unknown = executor.execute(async () => {
      if (claimed) return;
      claimed = true;
      try {
        await settle(call());
      } finally {
        workload.endPending();
      }
    });
    // A pool whose `add` is async refuses a task by rejecting.
    if (isPromise(accepted)) accepted.then(undefined, () => settle(accepted).finally(giveUp));
  } catch (error) {
    giveUp();
    throw error;
  }
}
