import { describe } from '../../core/base/describe.js';
import { detached, UnderWay } from '../../transaction/extension.js';
import { storable } from '../format/cloud-event.js';
import type { Boss, Job } from './boss.js';

/** A retry and a resubmission send no notification, so even with LISTEN a worker looks this often. */
const POLLING = { pollingIntervalSeconds: 1, notifyPollingIntervalSeconds: 1 };
const MAX_MESSAGE = 10_000;

/** This process's workers for one listener. */
export class Workers {
  active = true;
  private readonly ids: string[] = [];
  private readonly running = new UnderWay();

  constructor(
    private readonly boss: Boss,
    private readonly queue: string,
    private readonly deliver: (job: Job) => Promise<void>,
  ) {}

  /** One worker for each slot, with no batches: a job that fails or is slow then holds up no other. */
  async start(concurrency: number): Promise<void> {
    while (this.active && this.ids.length < concurrency) {
      const slot = this.ids.length;
      const work = (): Promise<string> => this.boss.work(this.queue, POLLING, ([job]) => this.handle(job!, slot));
      this.ids.push(await detached(work));
    }
  }

  /** Resolves once the running calls have ended and pg-boss has recorded that. */
  async stop(): Promise<void> {
    this.active = false;
    await Promise.all(this.ids.map((id) => this.boss.offWork(this.queue, { id, wait: true })));
    // pg-boss does not wait for a call that has outlived its job.
    await this.running.settled();
  }

  private async handle(job: Job, slot: number): Promise<void> {
    // Or the worker would sleep for a polling interval after each job.
    this.boss.notifyWorker(this.ids[slot]!);
    try {
      await this.running.track(this.deliver(job));
    } catch (error) {
      // pg-boss stores what is thrown. If PostgreSQL refused that, the failure would not be recorded.
      throw { message: storable(messageOf(error).slice(0, MAX_MESSAGE)) };
    }
  }
}

function messageOf(error: unknown): string {
  try {
    const { message } = error as Partial<Error>;
    return typeof message === 'string' && message !== '' ? message : describe(error);
  } catch {
    return describe(error);
  }
}
