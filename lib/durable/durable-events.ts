import {
  extensionHost,
  prototypeOf,
  select,
  timeoutOf,
  waitFor,
  type Class,
  type ExtensionHost,
  type Selected,
} from '../application/extension.js';
import type { ApplicationContext, CloseOptions } from '../application/index.js';
import { checkOptions, checkType, isReference, refuse, stateSlot, Unobserved, type NOMINAL } from '../base/index.js';
import type { Subscription } from '../core/index.js';
import { databaseOf, detached, statementsOf } from '../transaction/extension.js';
import type { TransactionTemplate } from '../transaction/index.js';
import { durableMethodsOf, marker, type DeliveryWith, type OptionsWith } from './decorator.js';
import { callingOnce } from './delivery/call-once.js';
import { LocalListeners } from './delivery/local-listeners.js';
import { shutDown, stopBoss } from './delivery/shutdown.js';
import { durableListener, type DurableListenerOptions } from './durable-listener.js';
import { Codecs } from './format/codecs.js';
import { checkBoss, type Boss, type Db, type InTransaction } from './queues/boss.js';
import {
  discard,
  getFailed,
  getFailure,
  resubmit,
  type DiscardOptions,
  type FailedEvent,
  type FailureDetail,
  type GetFailedOptions,
  type ResubmitOptions,
} from './queues/dead-letters.js';
import { ListenerQueue } from './queues/listener-queue.js';
import { newBoss } from './queues/own-boss.js';
import { getStats, type DurableListenerStats } from './queues/stats.js';
import { DurableStore } from './storing/event-store.js';
import { fromQueryable, insertEvents } from './storing/insert-events.js';

/** What the constructor and `start` have in common. */
interface CommonOptions<T> {
  /** The template in whose transactions events are stored. */
  readonly transactions: TransactionTemplate<T>;
  /** The CloudEvents `source` of what this service publishes: a URI reference, such as `/shop`. */
  readonly source: string;
  /** Returns options that override the named listener's own. A web process can use `() => ({ concurrency: 0 })`. */
  readonly overrides?: ((name: string) => DurableListenerOptions | undefined) | undefined;
  /**
   * Runs at each publish, in the publisher's async context. Listeners get the result as `delivery.metadata`. The result
   * must be plain JSON of at most 8 kB.
   */
  readonly metadata?: (() => object | undefined) | undefined;
  /** Turns a transaction into pg-boss's `{ executeSql }`. Only a template by hand needs it, if `tx` has no `query`. */
  readonly db?: (tx: T) => Db;
}

/** The options of the constructor of `DurableEvents`. */
export interface DurableEventsOptions<T> extends CommonOptions<T> {
  /** A started `PgBoss`, on the database of `transactions`. Stopping it is left to its owner. */
  readonly boss: Boss;
}

/** The options of `DurableEvents.start`. */
export interface DurableEventsStartOptions<T> extends CommonOptions<T> {
  /**
   * The database of `transactions`: a connection string, a `PGlite`, or pg-boss's options, which are laid over ours.
   * `undefined`, as from an environment variable that is not set, is refused.
   */
  readonly connection: string | object | undefined;
}

const COMMON_OPTIONS = {
  transactions: null,
  db: null,
  source: null,
  overrides: 'function',
  metadata: 'function',
} as const;

/** How the events of one class are stored. */
export interface ExternalForm<E> {
  /** Names the class in the database, for good: `shop.order-placed`. */
  readonly type: string;
  /** Gives JSON of at most 1 MiB. It runs at the publish. */
  readonly encode: (event: E) => unknown;
  /** Rebuilds the event from its stored data. If `decode` throws, the attempt fails. */
  readonly decode: (data: unknown) => E | PromiseLike<E>;
  /** Runs at the publish. No listener gets the event before the returned time. */
  readonly deliverAt?: ((event: E) => Date | undefined) | undefined;
}

type Handler<E, Delivery> = (event: E, delivery: Delivery) => unknown;
type Hearing<E, Delivery> = Handler<E, Delivery> | { onApplicationEvent: Handler<E, Delivery> };
type Heard<C> = C extends readonly Class[] ? Selected<C[number]> : Selected<C>;

/** The parts of one `DurableEvents`. */
class Parts<T = unknown> extends Unobserved {
  readonly boss: Boss;
  readonly codecs = new Codecs();
  readonly listeners: LocalListeners;
  readonly store: DurableStore;
  readonly registered = new WeakMap<object, Promise<Subscription | undefined>>();

  constructor(
    readonly context: ExtensionHost,
    options: DurableEventsOptions<T>,
  ) {
    super();
    checkOptions(options, { boss: null, ...COMMON_OPTIONS });
    const { boss, transactions, source, overrides = () => undefined, metadata = () => undefined } = options;
    // `db: undefined` is refused rather than defaulted, because a misspelt adapter gives `undefined`.
    const db = 'db' in options ? options.db : (statementsOf(transactions) ?? fromQueryable);
    checkBoss(boss);
    if ((databaseOf(transactions) ?? 'PostgreSQL') !== 'PostgreSQL') {
      throw new TypeError(
        "DurableEvents needs PostgreSQL, and this template is on another database. Give it one on pg-boss's database.",
      );
    }
    if (typeof db !== 'function') refuse("db to be a function such as pg-boss's fromKnex", db);
    if (typeof source !== 'string' || !/^(?:[\w.~:/?#@!$&'()*+,;=-]|%[\dA-Fa-f]{2})+$/.test(source))
      refuse('source to be a URI reference, such as /shop', source);

    const inTransaction: InTransaction = (work) => transactions.execute((tx) => work(db(tx)));
    this.boss = boss;
    // With no listener, an `error` event, as of a lost connection, ends the process.
    if (boss.listenerCount('error') === 0)
      boss.on('error', (error) => void context.report(error, { listener: boss, event: undefined }, 'pg-boss'));
    this.listeners = new LocalListeners(
      { boss, codecs: this.codecs, context, inTransaction, callOnce: callingOnce(boss, transactions, db) },
      overrides,
    );
    this.store = new DurableStore({
      context,
      codecs: this.codecs,
      source,
      transactions: transactions as TransactionTemplate<unknown>,
      metadata,
      insert: (events, tx) => insertEvents(events, boss, db(tx as T), (on) => this.listeners.awaitAdds(events, on)),
    });
  }
}

const slot = stateSlot<Parts>((copy) => refuse('a DurableEvents that its constructor has made', copy), Unobserved.is);

/** The bosses that `start` has made. Their `DurableEvents` joins its context only once the start has succeeded. */
const ownBosses = /* @__PURE__ */ new WeakSet<Boss>();

function install({ context, listeners, store }: Parts, release?: () => Promise<void>): void {
  context.install({
    store,
    listeners: (event) => listeners.describe(event),
    close: (timeout) => shutDown(listeners, store.writes, timeout),
    release,
  });
}

function queueOf(durable: object, name: string): ListenerQueue {
  return new ListenerQueue(slot.get(durable).boss, name);
}

/** Listeners that survive a crash and share their work between processes. pg-boss does the storing and retrying. */
export class DurableEvents<T = unknown> {
  declare private readonly [NOMINAL]: never;

  constructor(context: ApplicationContext, options: DurableEventsOptions<T>) {
    const parts = new Parts(extensionHost(context), options);
    slot.set(this, parts);
    if (!ownBosses.has(parts.boss)) install(parts);
  }

  /**
   * Makes and starts a pg-boss with the settings that production needs, and a `DurableEvents` on it. Closing the context
   * stops that pg-boss. If the start fails, the context is as it was, and no connection stays open.
   */
  static async start<T>(context: ApplicationContext, options: DurableEventsStartOptions<T>): Promise<DurableEvents<T>> {
    checkOptions(options, { connection: null, ...COMMON_OPTIONS });
    const { connection, ...common } = options;
    const boss = await newBoss(connection);
    ownBosses.add(boss);
    const durable = new this(context, { ...common, boss });
    const parts = slot.get(durable);
    try {
      await detached(() => boss.start());
      if (parts.context.isClosing()) throw new Error('The context is closed. Start DurableEvents before close().');
    } catch (error) {
      await stopBoss(boss, parts.context);
      throw error;
    }
    install(parts, () => stopBoss(boss, parts.context));
    return durable;
  }

  /**
   * From now on, stores each event or payload of the class. An event is stored once, under its nearest externalized
   * class. Call this both in processes that publish the class and in processes that listen for it.
   *
   * @throws {TypeError} at a second use of the class or of the type.
   */
  externalize<C extends Class>(eventClass: C, form: ExternalForm<Selected<C>>): void {
    const prototype = prototypeOf(eventClass);
    checkOptions(form, { type: null, encode: null, decode: null, deliverAt: 'function' });
    const { type } = form;
    if (typeof type !== 'string' || !/^[^\p{Control}\p{Surrogate}]{1,200}$/u.test(type))
      refuse('type to be 1 to 200 printable characters, such as shop.order-placed', type);
    checkType(form.encode, 'function', 'encode');
    checkType(form.decode, 'function', 'decode');
    const codec = {
      prototype,
      unwraps: select(eventClass).unwraps,
      type,
      encode: (event: unknown) => form.encode(event as Selected<C>),
      decode: (data: unknown) => form.decode(data),
      deliverAt: (event: unknown) => form.deliverAt?.(event as Selected<C>),
    };
    const { codecs, context, listeners } = slot.get(this);
    codecs.add(codec);
    context.storeChanged();
    listeners.extendTo(codec);
  }

  /**
   * Delivers each event of the class or classes, and of their externalized subclasses, at least once. Events are stored
   * for the name from the first time that any process adds it. Processes that add the same name share its events.
   * Disposing of the subscription stops only this process's work.
   */
  async addListener<const C extends Class | readonly Class[], Transactional extends boolean = false>(
    name: string,
    eventClass: C,
    listener: Hearing<Heard<C>, DeliveryWith<Transactional, T>>,
    options: OptionsWith<Transactional> = {},
  ): Promise<Subscription> {
    return slot.get(this).listeners.add([durableListener(name, eventClass, listener, options)]);
  }

  /**
   * Adds all the `@DurableEventListener` methods of an object. If any method is refused, none is added. Registering the
   * same object again changes nothing.
   *
   * @throws {TypeError} if the object has no such method.
   */
  async register(object: object): Promise<Subscription> {
    const { listeners, registered } = slot.get(this);
    const methods = isReference(object) ? durableMethodsOf(object) : [];
    if (methods.length === 0) refuse('a constructed object with a @DurableEventListener method', object);
    const addUnless = (earlier?: Subscription): Subscription | Promise<Subscription> =>
      earlier?.active ? earlier : listeners.add(methods);
    const adding = Promise.resolve(registered.get(object)?.then(addUnless) ?? addUnless());
    registered.set(
      object,
      adding.catch(() => undefined),
    );
    marker.noteRegistered(object, () => void registered.get(object)!.then((added) => added?.dispose()));
    return adding;
  }

  /** The current stats of every listener name on the database, sorted by name. */
  async getStats(): Promise<DurableListenerStats[]> {
    return getStats(slot.get(this).boss);
  }

  /** The listener's events that have failed for good, oldest first, 100 by default. Rejects for an unknown name. */
  async getFailed(name: string, options: GetFailedOptions = {}): Promise<FailedEvent[]> {
    return getFailed(queueOf(this, name), options);
  }

  /** The failed event with that id, with its last error's stack, or `undefined` if there is no such event. */
  async getFailure(name: string, id: string): Promise<FailureDetail | undefined> {
    return getFailure(queueOf(this, name), id);
  }

  /** Queues the failed events of that name again, all or those with the given ids, and resolves to their number. */
  async resubmit(name: string, options: ResubmitOptions = {}): Promise<number> {
    return resubmit(queueOf(this, name), options);
  }

  /** Deletes the failed events with the given ids, and resolves to their number. */
  async discard(name: string, options: DiscardOptions): Promise<number> {
    return discard(queueOf(this, name), options);
  }

  /** Stops storing events for the name, in every process, until the name is added again. Stored events stay. */
  async retire(name: string): Promise<void> {
    return slot.get(this).listeners.retire(queueOf(this, name));
  }

  /**
   * Resolves when this process's published events are stored, and its listeners have nothing running or due. Does not
   * wait out a retry's delay. Do not await it in a durable listener. In a transaction's work or phase, it rejects.
   */
  whenIdle(): Promise<void> {
    return waitFor(this, 'whenIdle', (resolve, reject) => void drain(slot.get(this)).then(resolve, reject));
  }

  /**
   * Stops this process's listeners, and waits for the running calls. After `timeout` (default: 30,000 ms), the calls'
   * signals abort and their events are left for a retry. `close` then rejects with an error named `TimeoutError`.
   * Closing the context also closes this `DurableEvents`. A transaction's work or phase cannot wait for `close`.
   */
  close(options: CloseOptions = {}): Promise<void> {
    return waitFor(this, 'close', (resolve, reject) => {
      const { listeners, store } = slot.get(this);
      shutDown(listeners, store.writes, timeoutOf(options)).then(resolve, reject);
    });
  }
}

async function drain({ store, listeners }: Parts): Promise<void> {
  const isStoring = (): boolean => store.transactions.size + store.writes.size > 0;
  // A listener may publish, for itself or for another name.
  do {
    await store.transactions.settled();
    await store.writes.settled();
  } while ((await listeners.drain()) || isStoring());
}

/** Listeners added from now on get no calls until the returned function is called. Their events are still stored. */
export function holdDeliveries(durable: DurableEvents): () => Promise<void> {
  return slot.get(durable).listeners.hold();
}
