import { refuse, warnOnce } from '../../core/extension.js';
import { A_DAY, type DurableListener } from '../durable-listener.js';
import { MAX_LISTED, type Boss, type QueueState } from './boss.js';

/** The suffix of the name of a listener's dead-letter queue. */
export const DEAD = '.dead';
/** How long waiting jobs are kept. By default, pg-boss would delete them after 14 days. */
const A_YEAR = 366 * A_DAY;
/** pg-boss must expire a batch later than `timeout` does, or it would also fail the events that have succeeded. */
export const EXPIRY_MARGIN = 60;
/**
 * pg-boss's time limit for a fetched job, which is longer than any `timeout`. Each process enforces its own `timeout`,
 * and heartbeats reveal a dead process.
 */
export const EXPIRY = A_DAY + EXPIRY_MARGIN;

/** Whether a queue with this policy drops a new job while another job is waiting. */
export function dropsJobs(policy: string | null | undefined): boolean {
  return policy === 'short' || policy === 'stately' || policy === 'exclusive';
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
    const found = await this.boss.getQueues([this.name, this.deadLetter], {});
    const [events, dead] = [this.name, this.deadLetter].map((name) => found.find((queue) => queue.name === name));
    if (found.length > 0 && !(await this.wasUsed(events, dead))) {
      throw new Error(
        `pg-boss has a queue ${(events ?? dead)!.name} that no durable listener has made. Give the listener ${this.name} ` +
          'another name.',
      );
    }
    for (const { name, policy } of found.filter((queue) => dropsJobs(queue.policy))) {
      warnOnce(
        `The queue ${name} has the policy ${policy}, so pg-boss drops an event while another one waits there. To keep ` +
          `every event, add the listener ${this.name} under a new name, and retire this one.`,
      );
    }
  }

  /**
   * Creates the queues, or updates them with the listener's settings. With `concurrency: 0`, only the retry options and
   * `notify` are taken from the listener, and only if they were given. Many processes may do this at once.
   */
  async create({ options, settings }: DurableListener): Promise<void> {
    const { boss, name, deadLetter } = this;
    const { retryLimit, retryDelay, maxRetryDelay, heartbeat, notify, concurrency } = settings;
    const fixed = { expireInSeconds: EXPIRY, retentionSeconds: A_YEAR, deadLetter };
    const delays = { retryDelay, retryBackoff: retryDelay > 0, retryDelayMax: retryDelay > 0 ? maxRetryDelay : null };
    const all = { ...fixed, ...delays, retryLimit, notify, heartbeatSeconds: heartbeat };
    const given = {
      ...fixed,
      ...((options.retryDelay ?? options.maxRetryDelay) !== undefined && delays),
      ...(options.retryLimit !== undefined && { retryLimit }),
      ...(options.notify !== undefined && { notify }),
    };
    // `createQueue` leaves an existing queue as it is.
    await boss.createQueue(deadLetter, { retentionSeconds: A_YEAR });
    await boss.updateQueue(deadLetter, { retentionSeconds: A_YEAR });
    await boss.createQueue(name, all);
    await boss.updateQueue(name, concurrency > 0 ? all : given);
  }

  async subscribe(type: string): Promise<void> {
    await this.boss.subscribe(type, this.name);
  }

  /** Subscribes, unless some process has retired the name. */
  async extendTo(type: string): Promise<void> {
    if (!(await this.isRetired())) await this.subscribe(type);
  }

  /** Ends every subscription of the name, including those to types that this process does not know. */
  async retire(): Promise<void> {
    await this.checkExists();
    for (const type of await this.types()) await this.boss.unsubscribe(type, this.name);
  }

  async isRetired(): Promise<boolean> {
    return (await this.types()).length === 0;
  }

  async checkExists(): Promise<void> {
    if (await this.boss.getQueue(this.deadLetter)) return;
    throw new Error(
      `No listener named ${this.name} has been added to this database. Use a name that addListener was given.`,
    );
  }

  private async types(): Promise<string[]> {
    const all = await this.boss.getSubscriptions(undefined, { limit: MAX_LISTED });
    return all.filter(({ name }) => name === this.name).map(({ event }) => event);
  }

  /**
   * Whether a durable listener made the queues. Every release creates the dead-letter queue first, links the events'
   * queue to it, and gives both a retention of 366 days. If an operator has changed the retention, the name's
   * subscriptions or its stored events still identify the queues.
   */
  private async wasUsed(events: QueueState | undefined, dead: QueueState | undefined): Promise<boolean> {
    if (dead === undefined) return false;
    if (dead.retentionSeconds === A_YEAR) return true;
    if (events !== undefined && events.deadLetter !== dead.name) return false;
    if (events?.retentionSeconds === A_YEAR || !(await this.isRetired())) return true;
    for (const { name } of events ? [events, dead] : []) {
      if ((await this.boss.findJobs(name, { data: { specversion: '1.0' }, limit: 1 })).length > 0) return true;
    }
    return false;
  }
}
