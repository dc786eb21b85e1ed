import { host, isPromise, isReference, refuse, UnderWay } from '../../base/index.js';
import type { Isolation } from '../isolation.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { checkDriver } from './common/drivers.js';
import { libraryTemplate, type DatabaseTemplateOptions } from './common/library-template.js';
import { shield } from './common/pg-pool.js';
import { checkPrivateParts } from './common/private-parts.js';
import type { StatementGuard } from './common/statement-guard.js';

interface Tx {
  $executeRawUnsafe(sql: string): PromiseLike<unknown>;
  $queryRawUnsafe(sql: string, ...values: unknown[]): PromiseLike<unknown>;
}

interface Adapter {
  readonly adapterName: string;
  readonly externalPool?: object | null;
  /** The options of the pool. */
  readonly config?: { readonly max?: number; readonly poolSize?: number };
  connect(): Promise<{ underlyingDriver?(): unknown }>;
}

interface TransactionOptions {
  readonly timeout: number;
  readonly maxWait?: number;
  readonly isolationLevel?: string | undefined;
}

interface Client {
  readonly _engineConfig: { readonly adapter?: Adapter; readonly transactionOptions: TransactionOptions };
  $transaction(work: (tx: Tx) => unknown, options: TransactionOptions): Promise<unknown>;
}

/** What the objects of one `tx` need of its guard. */
type Guard = Pick<StatementGuard, 'run' | 'nested'>;

/** The longest delay of a timer, 24 days. A longer one would fire at once. */
const NEVER = 2 ** 31 - 1;
const DEFAULT_POOL_SIZE = 10;

const LEVELS: Record<Isolation, string> = {
  'READ UNCOMMITTED': 'ReadUncommitted',
  'READ COMMITTED': 'ReadCommitted',
  'REPEATABLE READ': 'RepeatableRead',
  SERIALIZABLE: 'Serializable',
};

/** A template for a `PrismaClient`, whose `transactionOptions` apply. Its `tx` is Prisma's transaction client. */
export function prismaTransactions<T>(
  client: { $transaction(work: (tx: T) => Promise<unknown>): Promise<unknown> },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  if (typeof client?.$transaction !== 'function' || !Reflect.get(client, '$connect'))
    refuse('a PrismaClient that is no transaction', client);
  checkPrivateParts('Prisma', 'instance', client);
  const prisma = client as unknown as Client;
  const config = prisma._engineConfig;
  checkDriver('Prisma', config.adapter?.adapterName ?? 'a client without a driver adapter');
  const adapter = config.adapter!;
  shieldPoolOf(adapter);
  return libraryTemplate<T, Tx>(
    {
      instance: client,
      // A client shares its `config`, and so its pool, with its extensions.
      pool: {
        key: adapter.externalPool ?? config,
        size: () => adapter.config && (adapter.config.max || adapter.config.poolSize || DEFAULT_POOL_SIZE),
      },
      database: 'PostgreSQL',
      transaction: (work, isolation) =>
        transaction(prisma, work, {
          timeout: config.transactionOptions.timeout,
          isolationLevel: isolation && LEVELS[isolation],
        }),
      query: (tx, text, values) => tx.$queryRawUnsafe(text, ...values),
      run: (tx, sql) => tx.$executeRawUnsafe(sql),
      guarded: (tx, guard) => guardedObject(tx, deadlines.get(tx)!.follow(guard), true),
    },
    options,
  );
}

const deadlines = new WeakMap<Tx, Deadline>();

/** Prisma's own timeout would roll back between two statements of an operation, and the later ones would commit. */
function transaction(client: Client, work: (tx: Tx) => Promise<void>, options: TransactionOptions): Promise<unknown> {
  const timedWork = async (tx: Tx): Promise<void> => {
    const deadline = new Deadline(options.timeout);
    deadlines.set(tx, deadline);
    try {
      await deadline.race(() => work(tx));
    } catch (error) {
      await untilResponsive(tx);
      throw error;
    }
  };
  return client.$transaction(timedWork, { ...options, timeout: NEVER });
}

/** Ends a transaction that has run out of time, without cutting an operation in two. */
class Deadline {
  private readonly operations = new UnderWay();
  private outermost: StatementGuard | undefined = undefined;

  constructor(private readonly timeout: number) {}

  /** Must be given the transaction's guard first, and then that of each savepoint. */
  follow(guard: StatementGuard): Guard {
    this.outermost ??= guard;
    return {
      run: (operation, sql) => this.operations.track(guard.run(operation, sql)),
      nested: (work) => guard.nested(work),
    };
  }

  /** Does not wait for work that is late, so that the rollback frees its locks and its connection. */
  race(work: () => Promise<void>): Promise<void> {
    return new Promise((resolve, reject) => {
      const timer = host.setTimeout(() => this.expire(reject), Math.min(this.timeout, NEVER));
      void work()
        .then(resolve, reject)
        .finally(() => host.clearTimeout(timer));
    });
  }

  private expire(reject: (error: unknown) => void): void {
    const guard = this.outermost!;
    if (guard.hasEnded) return;
    guard.abort(`its work has outlasted the timeout of ${this.timeout} ms. Raise it in Prisma's transactionOptions`);
    void this.operations.settled().then(() => reject(guard.stopped));
  }
}

const shielded = new WeakSet<Adapter>();

/** The adapter makes its pool when the client connects, unless it was given one. */
function shieldPoolOf(adapter: Adapter): void {
  if (shielded.has(adapter)) return;
  shielded.add(adapter);
  shield(adapter.externalPool);
  const connect = adapter.connect.bind(adapter);
  adapter.connect = async () => {
    const connected = await connect();
    shield(connected.underlyingDriver?.());
    return connected;
  };
}

/**
 * Prisma reuses a connection whose ROLLBACK has run into pg's `query_timeout`, and offers no way to close it. So the rollback
 * is put off until the statement that has timed out has ended on the server.
 */
async function untilResponsive(tx: Tx): Promise<void> {
  const timesOut = (): PromiseLike<boolean> =>
    tx.$executeRawUnsafe('select 1').then(
      () => false,
      (error) => String(error).includes('Query read timeout'),
    );
  while (await timesOut());
}

type Method = (...args: unknown[]) => unknown;

/** Guards the methods of a client or of a model. With `hasModels`, guards the client's models too. */
function guardedObject<O extends object>(object: O, guard: Guard, hasModels: boolean): O {
  return new Proxy(object, {
    get(target, key) {
      const value: unknown = Reflect.get(target, key);
      if (typeof key === 'symbol' || key.startsWith('_') || key in Object.prototype) return value;
      if (key === '$transaction') return guardedNesting(guard);
      if (typeof value === 'function') return guardedMethod(value as Method, guard);
      if (key === '$parent' && isReference(value)) return guardedObject(value, guard, true);
      return hasModels && isModel(value) ? guardedObject(value, guard, false) : value;
    },
  });
}

/** Only models are guarded. Any other value is an extension's, such as a `Map`, and may not work behind a proxy. */
function isModel(value: unknown): value is object {
  return isReference(value) && 'findMany' in value && 'fields' in value;
}

/** The method of an extension needs no guard of its own, as its `this` is guarded. */
function guardedMethod(method: Method, guard: Guard): Method {
  return new Proxy(method, {
    apply(target, self, args) {
      const result: unknown = Reflect.apply(target, self, args);
      const isOperation = isPromise(result) && Reflect.get(result, Symbol.toStringTag) === 'PrismaPromise';
      // Only a raw method takes text first: a string, the pieces of a tagged template, or a `Prisma.sql`.
      const sql: unknown = Array.isArray(args[0]) ? args[0][0] : (args[0]?.sql ?? args[0]);
      return isOperation ? guardedOperation(result, guard, sql) : result;
    },
  });
}

const guardedOperations = new WeakSet<object>();

/** Runs a nested `$transaction` as `NESTED`. Prisma applies no options to a savepoint either. */
function guardedNesting(guard: Guard): Method {
  return async (work) => {
    if (typeof work === 'function') return guard.nested(work as Method);
    // The operation of another client would run outside the transaction.
    if (!Array.isArray(work) || !work.every((operation: object) => guardedOperations.has(operation)))
      refuse('tx.$transaction to get a function, or an array of operations of tx', work);
    return guard.nested(() => inOrder(work as unknown[]));
  };
}

async function inOrder(operations: unknown[]): Promise<unknown[]> {
  const results = [];
  for (const operation of operations) results.push(await operation);
  return results;
}

/** An operation starts when it is awaited, and may be several statements. Its other methods lead to its relations. */
function guardedOperation(operation: PromiseLike<unknown>, guard: Guard, sql: unknown): PromiseLike<unknown> {
  let started: Promise<unknown> | undefined;
  const guarded = new Proxy(guardedObject(operation, guard, false), {
    get(target, key) {
      if (key !== 'then' && key !== 'catch' && key !== 'finally') return Reflect.get(target, key);
      return (...args: unknown[]) => {
        started ??= guard.run(() => operation, sql);
        return Reflect.apply(started[key], started, args);
      };
    },
  });
  guardedOperations.add(guarded);
  return guarded;
}
