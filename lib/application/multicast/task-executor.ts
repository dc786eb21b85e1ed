// How the calls of async listeners are run.
import { isPromise, sharedState } from '../../core/extension.js';
import type { Scope } from '../subscribers/deferral.js';

/** Runs the calls of async listeners. */
export interface TaskExecutor {
  /** Must either run the task, now or later, or throw. The task never rejects. */
  execute(task: () => Promise<void>): void;
}

/** A call that is to be handed to an executor. None of its promises may reject. */
interface Job {
  /** Makes the call, and reports its failure. */
  run(): Promise<unknown>;
  /** Reports the promise of an executor that has rejected. */
  refused(rejection: PromiseLike<unknown>): Promise<unknown>;
  /** Takes a call that has begun, though its executor has thrown. */
  adopt(running: Promise<unknown>): void;
  end(): void;
}

/**
 * Gives a call to an executor. Whatever that does, the call is made at most once.
 *
 * @throws what the executor throws.
 */
export function handOff(executor: TaskExecutor, { run, refused, adopt, end }: Job): void {
  let claimed = false;
  let running: Promise<unknown> | undefined;
  const task = async (): Promise<void> => {
    if (claimed) return;
    claimed = true;
    try {
      await (running = run());
    } finally {
      end();
    }
  };
  const withdraw = (): void => {
    if (!claimed) end();
    claimed = true;
  };
  try {
    const accepted: unknown = executor.execute(task);
    // A pool whose `add` is async refuses a task by rejecting.
    if (isPromise(accepted)) accepted.then(undefined, () => refused(accepted).finally(withdraw));
  } catch (error) {
    claimed = true;
    if (running) adopt(running);
    throw error;
  }
}

const decorators = /* @__PURE__ */ sharedState<Scope[]>('task-decorators', () => []);

/** Has every listener that is no part of its publisher's work, as an async one, run within `decorator`, in all contexts. */
export function addTaskDecorator(decorator: Scope): void {
  decorators().push(decorator);
}

/** Runs such a listener. */
export function inTaskScope<R>(task: () => R): R {
  return decorators().reduce((inner, decorator) => () => decorator(inner), task)();
}
