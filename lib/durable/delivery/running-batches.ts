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

  /** Gives a function that tells whether any batch is running now, or has begun since. */
  watch(): () => boolean {
    const ended = this.begun - this.running.size;
    return () => this.begun > ended;
  }

  /** Ends that listener's batches with their running calls. */
  stop(target: DurableListener): void {
    for (const batch of this.running) if (batch.target === target) batch.stop();
  }

  /** Leaves the events of the running calls for a retry. Gives the calls' labels, and the end of the handler's work on them. */
  giveUp(message: string): { labels: string[]; reported: Promise<unknown> } {
    const batches = [...this.running];
    const labels = batches.flatMap((batch) => batch.labels);
    return { labels, reported: Promise.all(batches.map((batch) => batch.giveUp(message))) };
  }
}
