import { isPromise } from '../../core/delivery/invoke.js';
import type { Multicaster } from '../publishing/context-state.js';

/**
 * Counts a listener call as pending, and gives it to the context's executor. Whatever that does, the call is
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
  const end = (): void => {
    workload.pending--;
    workload.busy--;
    workload.notifyIfIdle();
  };
  const giveUp = (): void => {
    if (!claimed) end();
    claimed = true;
  };
  const task = async (): Promise<void> => {
    if (claimed) return;
    claimed = true;
    try {
      await settle(call());
    } finally {
      workload.pending--;
      workload.busy--;
      workload.notifyIfIdle();
    }
  };

  workload.pending++;
  workload.busy++;
  try {
    const accepted: unknown = executor.execute(task);
    // A pool whose `add` is async refuses a task by rejecting.
    if (isPromise(accepted)) accepted.then(undefined, () => settle(accepted).finally(giveUp));
  } catch (error) {
    if (!claimed) {
      claimed = true;
      workload.pending--;
      workload.busy--;
    }
    throw error;
  }
}
