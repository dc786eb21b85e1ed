import { isPromise, isReference, refuse } from '../../core/extension.js';
import type { Isolation } from '../isolation.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { checkDriver, type Database } from './common/drivers.js';
import { libraryTemplate, type DatabaseTemplateOptions } from './common/library-template.js';
import { shield } from './common/pg-pool.js';
import { checkPrivateParts } from './common/private-parts.js';
import type { StatementGuard } from './common/statement-guard.js';

interface Tx {
  $executeRawUnsafe(sql: string): PromiseLike<unknown>;
}

interface Adapter {
  readonly adapterName: string;
  readonly externalPool?: unknown;
  connect(): Promise<{ underlyingDriver?(): unknown }>;
}

interface Client {
  readonly _activeProvider?: string;
  readonly _engineConfig?: { readonly adapter?: Adapter };
  $transaction(work: (tx: Tx) => unknown, options: unknown): Promise<unknown>;
}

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
  const { _activeProvider: provider, _engineConfig: { adapter } = {} } = client as Client;
  checkDriver('Prisma', adapter?.adapterName ?? 'a client without a driver adapter');
  if (adapter?.adapterName === '@prisma/adapter-pg') shieldPoolOf(adapter);
  return libraryTemplate<T, Tx>(
    {
      database: databaseOf(provider),
      transaction: (work, isolation) =>
        (client as Client).$transaction(
          (tx) =>
            work(tx).catch(async (error: unknown) => {
              await untilResponsive(tx);
              throw error;
            }),
          { isolationLevel: isolation && LEVELS[isolation] },
        ),
      run: (tx, sql) => tx.$executeRawUnsafe(sql),
      guarded: (tx, guard) => guardedObject(tx, guard, true),
    },
    options,
  );
}

/** MySQL and SQLite count as `other`: Prisma's statements nest, so they cannot take turns under a `RollbackWatch`. */
function databaseOf(provider: string | undefined): Database | undefined {
  return provider === undefined ? undefined : /^(postgres|cockroach)/.test(provider) ? 'PostgreSQL' : 'other';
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
 * is put off until the statement that has timed out has ended on the server. Prisma's own `timeout` limits that wait.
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
function guardedObject<O extends object>(object: O, guard: StatementGuard, hasModels: boolean): O {
  return new Proxy(object, {
    get(target, key) {
      const value: unknown = Reflect.get(target, key);
      if (typeof key === 'symbol' || key.startsWith('_') || key in Object.prototype) return value;
      if (key === '$transaction') return guardedNesting(target as Client, guard);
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
function guardedMethod(method: Method, guard: StatementGuard): Method {
  return new Proxy(method, {
    apply(target, self, args) {
      const result: unknown = Reflect.apply(target, self, args);
      const isOperation = isPromise(result) && Reflect.get(result, Symbol.toStringTag) === 'PrismaPromise';
      return isOperation ? guardedOperation(result, guard) : result;
    },
  });
}

/** Guards a nested `$transaction`. Prisma would give a callback an unguarded client, and a batch a new transaction. */
function guardedNesting(tx: Client, guard: StatementGuard): Method {
  return (work, options) => {
    const guardedWork = (inner: Tx): unknown =>
      Array.isArray(work) ? inOrder(work) : (work as Method)(guardedObject(inner, guard, true));
    return guard.run(() => tx.$transaction(guardedWork, options));
  };
}

async function inOrder(operations: unknown[]): Promise<unknown[]> {
  const results = [];
  for (const operation of operations) results.push(await operation);
  return results;
}

/** An operation starts when it is awaited, and may be several statements. Its other methods lead to its relations. */
function guardedOperation(operation: PromiseLike<unknown>, guard: StatementGuard): PromiseLike<unknown> {
  let started: Promise<unknown> | undefined;
  return new Proxy(guardedObject(operation, guard, false), {
    get(target, key) {
      if (key !== 'then' && key !== 'catch' && key !== 'finally') return Reflect.get(target, key);
      return (...args: unknown[]) => {
        started ??= guard.run(() => operation);
        return Reflect.apply(started[key], started, args);
      };
    },
  });
}
