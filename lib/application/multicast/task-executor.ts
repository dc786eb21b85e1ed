// How the calls of async listeners are run.
import { host, isPromise, Queue } from '../../base/index.js';
import { transactionHooks } from './transaction-hooks.js';

/** Runs the calls of async listeners. */
export interface TaskExecutor {
  /** Must either run the task, now or later, or throw. The task never rejects. */
  execute(task: () => Promise<void>): void;
}

/** A call that is to be handed to an executor. None of its promises may reject. */
interface Job {
  /** Makes the call, and reports its failure. */
  run(): Promise<unknown>;
  /** Reports the failure of an executor whose `execute` returned a promise that rejected. */
  refused(rejection: PromiseLike<unknown>): Promise<unknown>;
  /** Tracks a call that the executor started before the executor threw. */
  adopt(running: Promise<unknown>): void;
  end(): void;
}

/**
 * Gives a call to an executor. Whatever the executor does, the call is made at most once.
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

/** Runs a task apart from its publisher: outside the publisher's transactions. */
export function inTaskScope<R>(task: () => R): R {
  const hooks = transactionHooks.peek();
  return hooks ? hooks.apart(task) : task();
}

type Task = () => Promise<void>;

const MAX_BATCH = 256;

/**
 * The default executor: starts tasks later and in order, each in the async context in which it was handed over, and lets
 * timers and I/O run between batches.
 */
export class BatchExecutor implements TaskExecutor {
  private readonly batches = new Queue<Batch>();
  private newest: Batch | undefined = undefined;
  /** The timer function that `wake` has just used. While it stays the same, a burst of tasks sets no more timers. */
  private justUsed: unknown = undefined;
  /** Whether `wake` has set no timer because of `justUsed`. If so, one more is set after the burst, to be safe. */
  private skipped = false;

  execute(task: Task): void {
    if (this.newest === undefined || !this.newest.hasRoom) {
      const batch = new Batch();
      this.batches.push(batch);
      this.newest = batch;
    }
    this.newest.add(task);
    this.wake();
  }

  /** Sets timers for the oldest batch. Earlier timers are not trusted, as fake timers can be cleared or uninstalled. */
  wake(): void {
    const timer = host.setImmediate ?? host.setTimeout;
    this.skipped = timer === this.justUsed;
    if (this.batches.size === 0 || this.skipped) return;
    this.schedule(this.batches.peek());
    void Promise.resolve().then(() => {
      this.justUsed = undefined;
      if (this.skipped) this.wake();
    });
    this.justUsed = timer;
  }

  private schedule(batch: Batch): void {
    later(() => batch.release());
    later(() => this.finish(batch));
  }

  private finish(batch: Batch): void {
    if (this.batches.size === 0 || this.batches.peek() !== batch) return;
    batch.startRest();
    this.batches.shift();
    this.justUsed = undefined;
    if (this.batches.size > 0) this.schedule(this.batches.peek());
    else this.newest = undefined;
  }
}

/** Tasks that start in one turn of the event loop. */
class Batch {
  private readonly tasks: (Task | undefined)[] = [];
  private released = false;
  private openGate: (() => void) | undefined = undefined;
  // A thenable's `then` runs later, on an empty stack. `new Promise` would turn a stack overflow into a rejected gate.
  private readonly gate = Promise.resolve({ then: (open: () => void) => void (this.openGate = open) });

  /** A released batch takes no more tasks, so a task that its own tasks add waits for the next turn. */
  get hasRoom(): boolean {
    return !this.released && this.tasks.length < MAX_BATCH;
  }

  /** The task keeps its async context without any Node API, as a promise's callback runs where it was attached. */
  add(task: Task): void {
    const index = this.tasks.push(task) - 1;
    void this.gate.then(() => this.start(index));
  }

  release(): void {
    this.released = true;
    this.openGate?.();
  }

  /** Starts the tasks that the gate has not. Some are left only under fake timers that are advanced synchronously. */
  startRest(): void {
    for (let index = 0; index < this.tasks.length; index++) this.start(index);
  }

  private start(index: number): void {
    const task = this.tasks[index];
    this.tasks[index] = undefined;
    void task?.();
  }
}

function later(callback: () => void): void {
  if (host.setImmediate) host.setImmediate(callback);
  else host.setTimeout(callback, 0);
}
