import { refuse } from '../../base/index.js';
import { A_DAY, type DurableListener } from '../durable-listener.js';
import { RETENTION, subscribersOf } from './adapter.js';
import { MAX_LISTED, type Boss, type Db, type QueueState } from './boss.js';

/** The suffix of the name of a listener's dead-letter queue. */
export const DEAD = '.dead';
/** The retention by which every release knows a listener's queue. Each job is given `RETENTION` in its place. */
const A_YEAR = 366 * A_DAY;
/** pg-boss must expire a batch later than `timeout` does, or it would also fail the events that have succeeded. */
export const EXPIRY_MARGIN = 60;
/**
 * pg-boss's time limit for a fetched job, which is longer than any `timeout`. Each process enforces its own `timeout`,
 * and heartbeats reveal a dead process.
 */
export const EXPIRY = A_DAY + EXPIRY_MARGIN;

/** Begins the pg-boss event that marks a type as retired. No type has a control character, so none can be such an event. */
const RETIRED = 'retired\t';

/** What pg-boss tells of a queue's settings. */
interface Queue extends QueueState {
  readonly expireInSeconds?: number;
  readonly retryDelay?: number;
  readonly retryDelayMax?: number | null;
}

/** Whether a name has ever been retired while it was subscribed to the type. */
export async function wasRetired(boss: Boss, type: string, db: Db): Promise<boolean> {
  return (await subscribersOf(boss, RETIRED + type, db)).length > 0;
}

/**
 * Whether a durable listener made the queues. Every release creates the dead-letter queue first, links the events'
 * queue to it, and gives both a retention of its own. If an operator has changed those, the expiry or the stored events
 * still identify the queues. A subscription does not, as a program's own queue may have one.
 */
export async function areOurs(boss: Boss, events: Queue | undefined, dead: Queue | undefined): Promise<boolean> {
  if (dead === undefined) return false;
  if (dead.retentionSeconds === A_YEAR || dead.retentionSeconds === RETENTION) return true;
  if (events?.deadLetter !== dead.name) return false;
  if (events.retentionSeconds === A_YEAR || events.expireInSeconds === EXPIRY) return true;
  for (const { name } of [events, dead]) {
    const data = { specversion: '1.0', datacontenttype: 'application/json' };
    if ((await boss.findJobs(name, { data, limit: 1 })).length > 0) return true;
  }
  return false;
}

/** The two queues of one listener name: its events, and its dead letters. */
export class ListenerQueue {
  readonly deadLetter: string;

  /** Refuses an invalid name. */
  constructor(
    readonly boss: Boss,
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

  /** Refuses the name if pg-boss has a queue under it that no release of this library made for a listener. */
  async checkIsOurs(): Promise<void> {
    const [events, dead] = await this.find();
    const found = events ?? dead;
    if (found === undefined || (await areOurs(this.boss, events, dead))) return;
    throw new Error(
      `pg-boss has a queue ${found.name} that no durable listener has made. Give the listener ${this.name} another name.`,
    );
  }

  /**
   * Creates the queues, or updates them with the listener's settings. With `concurrency: 0`, only the retry options and
   * `notify` are taken from the listener, and only if they were given. Many processes may do this at once.
   */
  async create({ options, settings }: DurableListener): Promise<void> {
    const { boss, name, deadLetter } = this;
    const { retryLimit, retryDelay, maxRetryDelay, heartbeat, notify, concurrency } = settings;
    const fixed = { expireInSeconds: EXPIRY, retentionSeconds: A_YEAR, deadLetter };
    const all = { ...fixed, ...delaysOf(retryDelay, maxRetryDelay), retryLimit, notify, heartbeatSeconds: heartbeat };
    const given = async (): Promise<object> => {
      const [stored] = await this.find();
      const cap = options.maxRetryDelay ?? (stored!.retryDelay ? stored!.retryDelayMax! : maxRetryDelay);
      return {
        ...fixed,
        ...((options.retryDelay ?? options.maxRetryDelay) !== undefined &&
          delaysOf(options.retryDelay ?? stored!.retryDelay!, cap)),
        ...(options.retryLimit !== undefined && { retryLimit }),
        ...(options.notify !== undefined && { notify }),
      };
    };
    // `createQueue` leaves an existing queue as it is. At each step, one of the queues has the retention of a year.
    await boss.createQueue(deadLetter, { retentionSeconds: A_YEAR });
    await boss.createQueue(name, all);
    await boss.updateQueue(name, concurrency > 0 ? all : await given());
    await boss.updateQueue(deadLetter, { retentionSeconds: RETENTION });
  }

  /** Runs work that has pg-boss create jobs with their queue's retention, as `redrive` does. */
  async withFullRetention<T>(work: () => Promise<T>): Promise<T> {
    await this.boss.updateQueue(this.name, { retentionSeconds: RETENTION });
    return work().finally(() => this.boss.updateQueue(this.name, { retentionSeconds: A_YEAR }));
  }

  /** Whether the queue's policy drops a new job while another job with the same key is waiting. */
  async dropsJobs(): Promise<boolean> {
    const [events] = await this.find();
    return ['short', 'stately', 'exclusive'].includes(events?.policy ?? '');
  }

  async subscribe(type: string): Promise<void> {
    await this.boss.subscribe(type, this.name);
  }

  /** Subscribes, unless some process has retired the name. */
  async extendTo(type: string): Promise<void> {
    if ((await this.types()).length > 0) await this.subscribe(type);
  }

  /** Ends every subscription of the name, including those to types that this process does not know. */
  async retire(): Promise<void> {
    await this.checkExists();
    for (const type of await this.types()) {
      // The marker comes first and is never removed, so a publisher always finds either the name or the marker.
      await this.boss.subscribe(RETIRED + type, this.deadLetter);
      await this.boss.unsubscribe(type, this.name);
    }
  }

  /** Refuses the name unless a durable listener has made its queues. */
  async checkExists(): Promise<void> {
    if (await areOurs(this.boss, ...(await this.find()))) return;
    throw new Error(
      `No listener named ${this.name} has been added to this database. Use a name that addListener was given.`,
    );
  }

  private async types(): Promise<string[]> {
    const all = await this.boss.getSubscriptions(undefined, { limit: MAX_LISTED });
    return all.filter(({ name }) => name === this.name).map(({ event }) => event);
  }

  private async find(): Promise<[events: Queue | undefined, dead: Queue | undefined]> {
    const found = await this.boss.getQueues([this.name, this.deadLetter], {});
    return [found.find(({ name }) => name === this.name), found.find(({ name }) => name === this.deadLetter)];
  }
}

/** pg-boss takes a cap only with a backoff, and a backoff would turn a delay of 0 into 1. */
function delaysOf(retryDelay: number, cap: number | null): object {
  return { retryDelay, retryBackoff: retryDelay > 0, retryDelayMax: retryDelay > 0 ? cap : null };
}
