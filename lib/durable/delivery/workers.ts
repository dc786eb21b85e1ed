import { afterTimeout, UnderWay } from '../../base/index.js';
import { detached } from '../../transaction/extension.js';
import type { ListenerSettings } from '../durable-listener.js';
import type { Boss, Job, JobResult, WorkerState } from '../queues/boss.js';

const WORK_OPTIONS = {
  // Retries and resubmissions send no notification, so a worker polls this often even with LISTEN.
  pollingIntervalSeconds: 1,
  notifyPollingIntervalSeconds: 1,
  // Fixed, so that the rest of a longer `heartbeat` is all left for a listener that blocks the event loop.
  heartbeatRefreshSeconds: 5,
  perJobResults: true,
  // Gives each job its own `retryLimit`.
  includeMetadata: true,
};
/**
 * A group limit too high to be reached. With any group limit, pg-boss claims a batch by its ids. Otherwise it uses a
 * join, which takes seconds while PostgreSQL's statistics do not know the queue's name.
 */
const BATCH_OPTIONS = { groupConcurrency: 1_000_000 };
const TRIM_AFTER_MS = 250;

/** One of pg-boss's workers. A listener has at most `concurrency` slots. */
interface Slot {
  id: string | undefined;
  state: 'looking' | 'busy' | 'leaving';
  /** The worker's `lastFetchedOn` when it was last woken. A later value means that it has since found nothing. */
  fetchedBefore: number | null;
}

/**
 * This process's pg-boss workers for one listener. An idle worker costs a fetch at each notification and each poll, so
 * only one idle worker is kept. Their number doubles, up to `concurrency`, while each new worker finds work at once.
 */
export class Workers {
  private readonly slots = new Set<Slot>();
  /** The workers that are being started or stopped. */
  private readonly changes = new UnderWay();
  private stopTrimTimer: (() => void) | undefined = undefined;
  private stopped = false;
  private readonly onStop = new Set<() => void>();

  constructor(
    private readonly boss: Boss,
    private readonly queue: string,
    private readonly settings: ListenerSettings,
    private readonly deliver: (jobs: Job[]) => Promise<JobResult[]>,
  ) {}

  async start(): Promise<void> {
    if (!this.stopped && this.settings.concurrency > 0) await this.add();
  }

  /** Resolves once the running batches have ended and pg-boss has recorded their results. */
  async stop(): Promise<void> {
    this.stopped = true;
    this.stopTrimTimer?.();
    for (const slot of this.slots) this.dismiss(slot);
    for (const callback of this.onStop) callback();
    await this.changes.settled();
  }

  /** The ids of the workers that are looking for work, rather than calling the listener or stopping. */
  lookingIds(): string[] {
    return [...this.slots].flatMap(({ id, state }) => (state === 'looking' && id !== undefined ? id : []));
  }

  /** Resolves when every worker has found nothing due, or when the workers are stopped. */
  async drain(): Promise<void> {
    if (!this.stopped && this.settings.concurrency > 0) {
      let done!: () => void;
      const stopped = new Promise<void>((resolve) => this.onStop.add((done = resolve)));
      await Promise.race([this.boss.drain(this.queue), stopped]).finally(() => this.onStop.delete(done));
    }
    await this.changes.settled();
  }

  private add(): Promise<void> {
    const slot: Slot = { id: undefined, state: 'looking', fetchedBefore: null };
    const { batchSize } = this.settings;
    const options = { ...WORK_OPTIONS, batchSize, ...(batchSize > 1 && BATCH_OPTIONS) };
    const start = async (): Promise<void> => {
      try {
        slot.id = await detached(() => this.boss.work(this.queue, options, (jobs) => this.handle(slot, jobs)));
        if (this.stopped) this.dismiss(slot);
      } catch (error) {
        this.slots.delete(slot);
        throw error;
      }
    };
    this.slots.add(slot);
    return this.changes.track(start());
  }

  /** Stops a worker. The worker keeps its slot until it has stopped, as a fetch under way may still bring it work. */
  private dismiss(slot: Slot): void {
    if (slot.id === undefined || slot.state === 'leaving') return;
    slot.state = 'leaving';
    const stopping = this.boss.offWork(this.queue, { id: slot.id, wait: true });
    const free = (): void => {
      this.slots.delete(slot);
      // One worker must always be looking, and this worker may have held the only slot for that.
      if (!this.isLooking()) this.recruit(1, new Map());
    };
    void this.changes.track(stopping.then(free, free));
  }

  private async handle(slot: Slot, jobs: Job[]): Promise<JobResult[]> {
    if (slot.state === 'looking') slot.state = 'busy';
    if (this.settings.concurrency > 1) {
      const states = this.states();
      const foundAtOnce = states.get(slot.id)?.lastJobDuration === null;
      if (jobs.length === this.settings.batchSize) this.recruit(foundAtOnce ? 2 : 1, states);
      else if (!this.isLooking()) this.recruit(1, states);
    }
    const results = await this.deliver(jobs);
    if (slot.state === 'busy') {
      const states = this.slots.size > 1 ? this.states() : undefined;
      if (states && this.resting(states).length > 0) this.dismiss(slot);
      else this.wake(slot, states);
    }
    return results;
  }

  /** Makes `count` more workers look for work now. Wakes resting workers first, then adds some up to `concurrency`. */
  private recruit(count: number, states: States): void {
    if (this.stopped) return;
    const resting = this.resting(states).slice(0, count);
    for (const slot of resting) this.wake(slot, states);
    for (let i = resting.length; i < count && this.slots.size < this.settings.concurrency; i++) {
      // Adding a worker fails only once pg-boss has been stopped.
      this.add().catch(() => {});
    }
    this.trimLater();
  }

  /** Makes a worker fetch now. Otherwise it would sleep for a polling interval after each fetch. */
  private wake(slot: Slot, states: States | undefined): void {
    slot.state = 'looking';
    slot.fetchedBefore = states?.get(slot.id)?.lastFetchedOn ?? null;
    this.boss.notifyWorker(slot.id!);
    this.trimLater();
  }

  private trimLater(): void {
    if (this.stopped || this.slots.size < 2) return;
    this.stopTrimTimer ??= afterTimeout(TRIM_AFTER_MS, () => {
      this.stopTrimTimer = undefined;
      const states = this.states();
      for (const slot of this.resting(states).slice(1)) this.dismiss(slot);
      if ([...this.slots].filter(({ id, state }) => state === 'looking' && states.has(id)).length > 1) this.trimLater();
    });
  }

  /** The workers that have looked, and found nothing. */
  private resting(states: States): Slot[] {
    return [...this.slots].filter(({ id, state, fetchedBefore }) => {
      return state === 'looking' && (states.get(id)?.lastFetchedOn ?? fetchedBefore) !== fetchedBefore;
    });
  }

  private isLooking(): boolean {
    return [...this.slots].some(({ state }) => state === 'looking');
  }

  private states(): States {
    return new Map(this.boss.getWipData().map((state) => [state.id, state]));
  }
}

type States = ReadonlyMap<string | undefined, WorkerState>;
