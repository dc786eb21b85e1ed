// How the calls of async listeners are run.
import { isPromise } from '../../base/describe.js';
import { host } from '../../base/host.js';
import { Queue } from '../../base/queue.js';

/** Runs the calls of async listeners. */
export interface TaskExecutor {
  /** Must either run the task, now or later, or throw. The task never rejects. */
  execute(task: () => Promise<void>): void;
}

/** A call that waits for an executor. None of its promises rejects. */
interface Job {
  /** Makes the call, reports its failure, and ends the job. Gives a promise only if it has to wait. */
  run(): Promise<void> | undefined;
  /** Reports a failure of the executor as the call's. */
  report(error: unknown): Promise<void>;
  end(): void;
}

/** Where the calls of a context's async listeners go. If `add` throws, it has ended the job, or the job will end itself. */
export interface Executor {
  add(job: Job): void;
  /** Called when somebody begins to wait for the jobs. */
  wake?(): void;
}

/** Gives jobs to a user's executor, and throws what that throws. Whatever it does, each call is made at most once. */
export function executorOver(executor: TaskExecutor): Executor {
  const add = (job: Job): void => {
    let isClaimed = false;
    const task = async (): Promise<void> => {
      if (isClaimed) return;
      isClaimed = true;
      await job.run();
    };
    const withdraw = (): void => {
      if (!isClaimed) job.end();
      isClaimed = true;
    };
    try {
      const accepted: unknown = executor.execute(task);
      // A pool whose `add` is async refuses a task by rejecting.
      if (isPromise(accepted)) accepted.then(undefined, (error) => job.report(error).finally(withdraw));
    } catch (error) {
      withdraw();
      throw error;
    }
  };
  return { add };
}

const MAX_BATCH = 256;

const currentTimer = (): object => host.setImmediate ?? host.setTimeout;

/** The host's own timer, which is sure to call back. A fake one, which has a `clock`, can be cleared or uninstalled. */
const TRUSTED_TIMER = /* @__PURE__ */ (() => ('clock' in currentTimer() ? undefined : currentTimer()))();

/**
 * The default executor: starts tasks later and in order, each in the async context in which it was handed over, and lets
 * timers and I/O run between batches.
 */
export class BatchExecutor implements Executor {
  private readonly batches = new Queue<Batch>();
  private newest: Batch | undefined = undefined;
  /** The timer function on which the oldest batch counts. One that is not trusted counts only for a burst of tasks. */
  private timer: object | undefined = undefined;
  private added = 0;

  add(job: Job): void {
    try {
      if (this.newest?.hasRoom !== true) this.openBatch();
      if (this.timer !== currentTimer()) this.wake();
      this.newest!.add(job);
      this.added++;
    } catch (error) {
      // The stack has run out.
      job.end();
      throw error;
    }
  }

  /** Sets timers for the oldest batch. */
  wake(): void {
    if (this.batches.size === 0) return;
    const batch = this.batches.peek();
    later(() => batch.release());
    later(() => this.finish(batch));
    this.timer = currentTimer();
    if (this.timer !== TRUSTED_TIMER) void Promise.resolve(this.added + 1).then((added) => this.endBurst(added));
  }

  /** Sets timers once more if the burst has added tasks without any, as the first may have been cleared meanwhile. */
  private endBurst(added: number): void {
    this.timer = undefined;
    if (this.added > added) this.wake();
  }

  private openBatch(): void {
    const batch = new Batch();
    this.batches.push(batch);
    this.newest = batch;
  }

  private finish(batch: Batch): void {
    if (this.batches.size === 0 || this.batches.peek() !== batch) return;
    batch.startRest();
    this.batches.shift();
    this.timer = undefined;
    if (this.batches.size > 0) this.wake();
    else this.newest = undefined;
  }
}

/** Tasks that start in one turn of the event loop. */
class Batch {
  private readonly jobs: (Job | undefined)[] = [];
  private started = 0;
  private released = false;
  private openGate: (() => void) | undefined = undefined;
  // A thenable's `then` runs later, on an empty stack. `new Promise` would turn a stack overflow into a rejected gate.
  private readonly gate = Promise.resolve({ then: (open: () => void) => void (this.openGate = open) });

  /** A released batch takes no more tasks, so a task that its own tasks add waits for the next turn. */
  get hasRoom(): boolean {
    return !this.released && this.jobs.length < MAX_BATCH;
  }

  /** The task keeps its async context without any Node API, as a promise's callback runs where it was attached. */
  add(job: Job): void {
    void this.gate.then(this.startNext);
    this.jobs[this.jobs.length] = job;
  }

  release(): void {
    this.released = true;
    this.openGate?.();
  }

  /** Starts the tasks that the gate has not. Some are left only under fake timers that are advanced synchronously. */
  startRest(): void {
    while (this.started < this.jobs.length) this.startNext();
  }

  /** The gate calls back in order of adding, so one function serves every task. */
  private readonly startNext = (): void => {
    if (this.started === this.jobs.length) return;
    const job = this.jobs[this.started]!;
    this.jobs[this.started++] = undefined;
    void job.run();
  };
}

function later(callback: () => void): void {
  if (host.setImmediate) host.setImmediate(callback);
  else host.setTimeout(callback, 0);
}
