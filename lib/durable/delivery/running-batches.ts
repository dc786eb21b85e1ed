import type { DurableListener } from '../durable-listener.js';
import type { JobResult } from '../queues/boss.js';
import type { Batch } from './batch.js';

/** The batches that this process is working on. */
export class RunningBatches {
  private readonly running = new Set<Batch>();
  private begun = 0;

  async run(batch: Batch): Promise<JobResult[]> {
    this.begun++;
    this.running.add(batch);
    return batch.run().finally(() => this.running.delete(batch));
  }

  /** Returns a function that tells whether any batch has been running at any time since this call. */
  watch(): () => boolean {
    const ended = this.begun - this.running.size;
    return () => this.begun > ended;
  }

  /** Makes each batch of the listener end after its running call. */
  stop(target: DurableListener): void {
    for (const batch of this.running) if (batch.target === target) batch.stop();
  }

  /**
   * Fails the running calls, so that their events are retried. `labels` names those calls. `reported` resolves when the
   * `asyncExceptionHandler` has dealt with the failures.
   */
  giveUp(message: string): { labels: string[]; reported: Promise<unknown> } {
    const batches = [...this.running];
    const labels = batches.flatMap((batch) => batch.labels);
    return { labels, reported: Promise.all(batches.map((batch) => batch.giveUp(message))) };
  }
}
