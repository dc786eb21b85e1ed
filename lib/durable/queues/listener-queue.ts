import { refuse } from '../../core/extension.js';
import type { ListenerSettings } from '../durable-listener.js';
import { MAX_LISTED, type Boss } from './boss.js';

/** Ends the name of a listener's dead-letter queue. */
export const DEAD = '.dead';
/** pg-boss deletes waiting jobs after 14 days by default. */
const A_YEAR = 366 * 24 * 60 * 60;
/** pg-boss must give up later than the slot does, or it would fail the events of a batch that have succeeded. */
const EXPIRY_MARGIN = 60;

/** The two queues of one listener name: its events, and its dead letters. */
export class ListenerQueue {
  readonly deadLetter: string;

  /** Refuses a name that will not do. */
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

  /**
   * Refuses a name if the program has a queue of its own under it. Every release makes the dead letters' queue first, links
   * the other to it, and gives both a retention of 366 days. If an operator has changed that, the subscriptions still tell.
   */
  async checkIsOurs(): Promise<void> {
    const { name, deadLetter } = this;
    const found = await this.boss.getQueues([name, deadLetter], {});
    const events = found.find((queue) => queue.name === name);
    const isLinked = events === undefined || events.deadLetter === deadLetter;
    if (found.length === 0) return;
    if (isLinked && found.every(({ policy }) => policy === 'standard')) {
      if (found.some(({ retentionSeconds }) => retentionSeconds === A_YEAR) || !(await this.isRetired())) return;
    }
    throw new Error(
      `pg-boss has a queue ${events ? name : deadLetter} that no durable listener has made. Give the listener ${name} ` +
        'another name, or delete that queue if nothing uses it.',
    );
  }

  /** Makes the queues, or gives those that exist these settings. Any number of processes may do so at once. */
  async create({ retryLimit, retryDelay, maxRetryDelay, timeout, heartbeat, notify }: ListenerSettings): Promise<void> {
    const { deadLetter } = this;
    await this.ensure(deadLetter, { retentionSeconds: A_YEAR });
    await this.ensure(this.name, {
      retryLimit,
      retryDelay,
      retryBackoff: retryDelay > 0,
      retryDelayMax: retryDelay > 0 ? maxRetryDelay : null,
      expireInSeconds: timeout + EXPIRY_MARGIN,
      heartbeatSeconds: heartbeat,
      retentionSeconds: A_YEAR,
      notify,
      deadLetter,
    });
  }

  async subscribe(type: string): Promise<void> {
    await this.boss.subscribe(type, this.name);
  }

  /** Subscribes, unless some process has retired the name. */
  async extendTo(type: string): Promise<void> {
    if (!(await this.isRetired())) await this.subscribe(type);
  }

  /** Ends every subscription of the name, also to types that this process does not know. */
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

  /** `createQueue` leaves an existing queue as it is. */
  private async ensure(name: string, options: object): Promise<void> {
    await this.boss.createQueue(name, options);
    await this.boss.updateQueue(name, options);
  }
}
