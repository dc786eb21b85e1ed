import { isPromise } from '../../core/delivery/invocation.js';
import type { TaskExecutor } from '../task-executor.js';
import type { PendingCalls } from './pending-calls.js';

/**
 * Counts a listener call as pending, and gives it to an executor. Whatever that does, the call is made at most once and
 * stops being pending exactly once.
 *
 * @param call makes the call and reports its failure. It must not reject.
 * @param onRefusal reports the promise of an executor that has rejected. It must not reject.
 * @throws what the executor throws.
 */
export function handOff(
  executor: TaskExecutor,
  calls: PendingCalls,
  call: () => Promise<unknown>,
  onRefusal: (rejected: PromiseLike<unknown>) => Promise<unknown>,
): void {
  let claimed = false;
  const task = async (): Promise<void> => {
    if (claimed) return;
    claimed = true;
    try {
      await call();
    } finally {
      calls.pending--;
      calls.busy--;
      calls.notifyIfIdle();
    }
  };
  const withdraw = (): void => {
    if (claimed) return;
    claimed = true;
    calls.endPending();
  };

  calls.pending++;
  calls.busy++;
  try {
    const accepted: unknown = executor.execute(task);
    // A pool whose `add` is async refuses a task by rejecting.
    if (isPromise(accepted)) accepted.then(undefined, () => onRefusal(accepted).finally(withdraw));
  } catch (error) {
    // Not by `withdraw`: the error may be a stack overflow.
    if (!claimed) {
      claimed = true;
      calls.pending--;
      calls.busy--;
    }
    throw error;
  }
}
