import { host } from '../core/host.js';
import { Queue } from '../core/queue.js';
import type { TaskExecutor } from './task-executor.js';

const MAX_BATCH = 256;

/** The default executor: starts tasks later and in order, and lets timers and I/O run between batches. */
export class BatchExecutor implements TaskExecutor {
  private readonly tasks = new Queue<() => Promise<void>>();
  private scheduled = false;

  execute(task: () => Promise<void>): void {
    this.tasks.push(task);
    this.schedule();
  }

  private schedule(): void {
    if (this.scheduled || this.tasks.size === 0) return;
    this.scheduled = true;
    if (host.setImmediate) host.setImmediate(() => this.runBatch());
    else host.setTimeout(() => this.runBatch(), 0);
  }

  private runBatch(): void {
    // Counted first: what these tasks add waits for the next turn of the event loop.
    for (let left = Math.min(this.tasks.size, MAX_BATCH); left > 0; left--) void this.tasks.shift()();
    this.scheduled = false;
    this.schedule();
  }
}
