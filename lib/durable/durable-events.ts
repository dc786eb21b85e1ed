import {
  extensionHost,
  prototypeOf,
  select,
  type Class,
  type DeliveryInfo,
  type Selected,
} from '../application/extension.js';
import type { ApplicationContext } from '../application/index.js';
import { Unobserved } from '../core/base/unobserved.js';
import { checkLimit, checkType, refuse } from '../core/check/index.js';
import { checkOptions } from '../core/check/options.js';
import { stateSlot, type NOMINAL } from '../core/mixin/state-slot.js';
import type { Subscription } from '../core/storage/subscription.js';
import { commitWriter } from '../transaction/extension.js';
import type { TransactionTemplate } from '../transaction/index.js';
import { checkBoss, type Boss, type Db } from './queues/boss.js';
import { checkDurableListener } from './queues/deliver-job.js';
import { ListenerQueue } from './queues/listener-queue.js';
import { LocalListeners } from './queues/local-listeners.js';
import { eventStore } from './queues/store-events.js';

interface DurableOptions<T> {
  /** A started `PgBoss`, on the database of `transactions`. Stopping it is left to its owner. */
  readonly boss: Boss;
  /** The template in whose transactions events are stored. */
  readonly transactions: TransactionTemplate<T>;
  /** Turns a transaction into pg-boss's `{ executeSql }`, as its `fromKnex` does. */
  readonly db: (tx: T) => Db;
  /** The CloudEvents `source` of what this service publishes: a URI reference, such as `/shop`. */
  readonly source: string;
  /** Makes the publish of an externalized event fail outside any template's transaction. */
  readonly requireTransaction?: boolean | undefined;
}

interface ExternalForm<E> {
  /** Names the class in the database, for good: `shop.order-placed`. */
  readonly type: string;
  /** Gives JSON of at most 1 MiB. It runs at the publish. */
  readonly encode: (event: E) => unknown;
  /** Makes the event again. If it throws, the attempt fails. */
  readonly decode: (data: unknown) => E | PromiseLike<E>;
}

interface DurableListenerOptions {
  /** How many calls this process makes at a time. Default: 1. */
  readonly concurrency?: number | undefined;
  /** How often a failed call is tried again. Default: 5. */
  readonly retryLimit?: number | undefined;
  /** The whole seconds before the first retry, which double with each further one. Default: 1. */
  readonly retryDelay?: number | undefined;
}

type Handler<E> = (event: E, delivery: DeliveryInfo) => unknown;

const slot = stateSlot<LocalListeners>(
  (copy) => refuse('a DurableEvents that its constructor has made', copy),
  Unobserved.is,
);

/** Listeners that survive a crash and share their work between processes. pg-boss does the storing and retrying. */
export class DurableEvents<T = unknown> {
  declare private readonly [NOMINAL]: never;

  constructor(context: ApplicationContext, options: DurableOptions<T>) {
    const state = extensionHost(context);
    checkOptions(options, { boss: null, transactions: null, db: null, source: null, requireTransaction: 'boolean' });
    const { boss, transactions, db, source, requireTransaction = false } = options;
    checkBoss(boss);
    const writer = commitWriter(transactions);
    if (typeof db !== 'function') refuse("db to be a function such as pg-boss's fromKnex", db);
    if (typeof source !== 'string' || !/^(?:[\w.~:/?#@!$&'()*+,;=-]|%[\dA-Fa-f]{2})+$/.test(source))
      refuse('source to be a URI reference, such as /shop', source);

    const listeners = new LocalListeners(boss, state);
    slot.set(this, listeners);
    const inTransaction = (action: (db: Db) => Promise<void>): Promise<void> =>
      listeners.subscribed.then(() => transactions.execute((tx) => action(db(tx))));
    const { codecs, underWay } = listeners;
    const store = eventStore(state, { boss, codecs, source, writer, requireTransaction, underWay, inTransaction });
    state.install({ store, listeners: () => [], close: () => listeners.close() });
  }

  /**
   * From now on stores each event or payload of the class, once, under its nearest externalized class. Processes that
   * publish it and processes that listen for it both call this.
   *
   * @throws {TypeError} at a second use of the class or of the type.
   */
  externalize<C extends Class>(eventClass: C, form: ExternalForm<Selected<C>>): void {
    const prototype = prototypeOf(eventClass);
    checkOptions(form, { type: null, encode: null, decode: null });
    const { type } = form;
    if (typeof type !== 'string' || !/^[^\p{Control}\p{Surrogate}]{1,200}$/u.test(type))
      refuse('type to be 1 to 200 printable characters, such as shop.order-placed', type);
    checkType(form.encode, 'function', 'encode');
    checkType(form.decode, 'function', 'decode');
    const encode = (event: unknown): unknown => form.encode(event as Selected<C>);
    slot.get(this).externalize({
      prototype,
      unwraps: select(eventClass).unwraps,
      type,
      encode,
      decode: (data) => form.decode(data),
    });
  }

  /**
   * Delivers each event of the class and its externalized subclasses at least once, from the first time that the name was
   * added anywhere. Processes that add the same name share its events. Disposing stops only this process's work.
   */
  async addListener<C extends Class>(
    name: string,
    eventClass: C,
    listener: Handler<Selected<C>> | { onApplicationEvent: Handler<Selected<C>> },
    options: DurableListenerOptions = {},
  ): Promise<Subscription> {
    const listeners = slot.get(this);
    const queue = new ListenerQueue(listeners.boss, name);
    const prototype = prototypeOf(eventClass);
    checkDurableListener(listener);
    checkOptions(options, { concurrency: null, retryLimit: null, retryDelay: null });
    const { concurrency = 1, retryLimit = 5, retryDelay = 1 } = options;
    checkRange(concurrency, 1, 1000, 'concurrency');
    checkRange(retryLimit, 0, 2 ** 31 - 1, 'retryLimit');
    checkRange(retryDelay, 0, 86_400, 'retryDelay, in seconds,');
    return listeners.add(queue, { name, listener, prototype }, { concurrency, retryLimit, retryDelay });
  }

  /** The events of that name which have run out of retries, oldest first, 100 by default. `error` is the last message. */
  async getFailed(
    name: string,
    options: { readonly limit?: number | undefined } = {},
  ): Promise<{ id: string; type: string; time: string; data: unknown; error: string }[]> {
    checkOptions(options, { limit: null });
    const { limit = 100 } = options;
    checkLimit(limit, 'limit');
    return new ListenerQueue(slot.get(this).boss, name).getFailed(limit);
  }

  /** Queues the failed events of that name again, and resolves to their number. An unknown name rejects. */
  async resubmit(name: string): Promise<number> {
    return new ListenerQueue(slot.get(this).boss, name).resubmit();
  }

  /** Stops storing events for that name, in every process, until it is added again. What is stored stays. */
  async retire(name: string): Promise<void> {
    const listeners = slot.get(this);
    return listeners.retire(new ListenerQueue(listeners.boss, name));
  }

  /** Stops this process's listeners, and waits for the running calls. Closing the context does it too. */
  close(): Promise<void> {
    return slot.get(this).close();
  }
}

function checkRange(value: number, least: number, most: number, name: string): void {
  if (!Number.isInteger(value) || value < least || value > most)
    refuse(`${name} to be an integer from ${least} to ${most}`, value);
}
