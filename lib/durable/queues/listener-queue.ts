import { refuse } from '../../core/check/index.js';
import { checkCloudEvent, dataOf, type CloudEvent } from '../format/cloud-event.js';
import type { Boss, DeadLetter } from './boss.js';

const DEAD = '.dead';
/** pg-boss deletes waiting jobs after 14 days by default. */
const A_YEAR = 366 * 24 * 60 * 60;
/** The least that pg-boss allows. A job whose worker has been silent for that long is retried. */
const HEARTBEAT_SECONDS = 10;
/** The most rows that pg-boss lists at once. */
const MAX_LISTED = 100_000;
/** Dead letters lie in order of failing, which the jitter of retries has shuffled. So many are read to find the oldest. */
const MIN_SORTED = 1000;

/** An event that has run out of retries. */
export interface FailedEvent {
  readonly id: string;
  readonly type: string;
  /** When it was published, in ISO 8601. */
  readonly time: string;
  /** What `encode` gave. */
  readonly data: unknown;
  /** The message of the last failure. */
  readonly error: string;
}

/** The two queues of one listener name: its events, and its dead letters. */
export class ListenerQueue {
  private readonly deadLetter: string;

  /** Refuses a name that will not do. */
  constructor(
    private readonly boss: Boss,
    readonly name: string,
  ) {
    if (typeof name !== 'string' || !/^(?!__pgboss__)[\w./-]{1,200}$/.test(name) || name.endsWith(DEAD)) {
      refuse(
        `a listener name of 1 to 200 ASCII letters, digits and _ - . / that neither ends in ${DEAD} nor begins with __pgboss__`,
        name,
      );
    }
    // pg-boss caches queues in a plain object, where it would find such a name and take it for a queue.
    if (name in Object.prototype) refuse('a listener name that is no member of Object.prototype', name);
    this.deadLetter = name + DEAD;
  }

  /** Makes the queues, or gives those that exist these settings. Any number of processes may do so at once. */
  async create(retryLimit: number, retryDelay: number): Promise<void> {
    const { deadLetter } = this;
    await this.ensure(deadLetter, { retentionSeconds: A_YEAR });
    await this.ensure(this.name, {
      retryLimit,
      retryDelay,
      retryBackoff: retryDelay > 0,
      heartbeatSeconds: HEARTBEAT_SECONDS,
      retentionSeconds: A_YEAR,
      notify: true,
      deadLetter,
    });
  }

  async subscribe(type: string): Promise<void> {
    await this.boss.subscribe(type, this.name);
  }

  /** Subscribes, unless some process has retired the name. */
  async extendTo(type: string): Promise<void> {
    if ((await this.types()).length > 0) await this.subscribe(type);
  }

  /** Ends every subscription of the name, also to types that this process does not know. */
  async retire(): Promise<void> {
    await this.checkExists();
    for (const type of await this.types()) await this.boss.unsubscribe(type, this.name);
  }

  async getFailed(limit: number): Promise<FailedEvent[]> {
    await this.checkExists();
    const read = Math.min(Math.max(limit, MIN_SORTED), MAX_LISTED);
    const failed = (await this.boss.findJobs(this.deadLetter, { queued: true, limit: read })).map(toFailedEvent);
    return failed.sort((a, b) => Date.parse(a.time) - Date.parse(b.time)).slice(0, limit);
  }

  /** In one statement, so that an event which fails again meanwhile is not taken twice. */
  async resubmit(): Promise<number> {
    await this.checkExists();
    return this.boss.redrive(this.deadLetter, { destination: this.name, limit: 2 ** 31 - 1 });
  }

  private async types(): Promise<string[]> {
    const all = await this.boss.getSubscriptions(undefined, { limit: MAX_LISTED });
    return all.filter(({ name }) => name === this.name).map(({ event }) => event);
  }

  /** `createQueue` leaves an existing queue as it is. */
  private async ensure(name: string, options: object): Promise<void> {
    await this.boss.createQueue(name, options);
    await this.boss.updateQueue(name, options);
  }

  private async checkExists(): Promise<void> {
    if (await this.boss.getQueue(this.deadLetter)) return;
    throw new Error(
      `No listener named ${this.name} has been added to this database. Use a name that addListener was given.`,
    );
  }
}

/** A job that is no event is listed too, with what it has. */
function toFailedEvent(job: DeadLetter): FailedEvent {
  const stored = Object(job.data) as Partial<CloudEvent>;
  const textOr = (fallback: string, value: unknown): string => (typeof value === 'string' ? value : fallback);
  const id = textOr(job.id, stored.id);
  const type = textOr('', stored.type);
  const time = textOr(new Date(job.createdOn).toISOString(), stored.time);
  // pg-boss itself reports a timeout or a dead worker under `value`.
  const output = Object(job.sourceOutput) as { message?: string; value?: { message?: string } };
  const error = output.message ?? output.value?.message ?? '';
  try {
    checkCloudEvent(stored);
    return { id, type, time, data: dataOf(stored), error };
  } catch {
    return { id, type, time, data: job.data, error };
  }
}
