import { className, refuse } from '../../../core/extension.js';
import type { Isolation } from '../../isolation.js';
import type { TransactionTemplate } from '../../transaction-template.js';
import { checkDriver, type Database } from '../common/drivers.js';
import { libraryTemplate, type DatabaseTemplateOptions } from '../common/library-template.js';
import { checkPrivateParts } from '../common/private-parts.js';
import type { StatementGuard } from '../common/statement-guard.js';

interface Connection {
  executeQuery(compiled: { readonly sql: string }): Promise<unknown>;
  streamQuery(...args: unknown[]): AsyncIterator<unknown>;
}

interface ConnectionProvider {
  provideConnection<R>(consumer: (connection: Connection) => Promise<R>, ...rest: unknown[]): Promise<R>;
}

interface Executor extends ConnectionProvider {
  readonly adapter?: { supportsReturning: boolean; supportsTransactionalDdl: boolean };
  withConnectionProvider(provider: ConnectionProvider): unknown;
}

interface Tx {
  readonly introspection: unknown;
  executeQuery(compiled: object): Promise<unknown>;
  getExecutor(): Executor;
}

interface Kysely extends Tx {
  connection(): { execute(action: (single: Kysely) => Promise<unknown>): Promise<unknown> };
  transaction(): Builder;
}

interface Builder {
  setIsolationLevel(level: string): Builder;
  execute(work: (tx: Tx) => Promise<void>): Promise<unknown>;
}

/**
 * A template for a `Kysely`. Its `tx` is a `Transaction<DB>`. Kysely hides its connections, so a lost one ends the process
 * unless its pool has `pool.on('connect', (client) => client.on('error', () => {}))`.
 */
export function kyselyTransactions<T>(
  db: { transaction(): { execute(work: (tx: T) => Promise<unknown>): Promise<unknown> } },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  if ((db as { isTransaction?: boolean })?.isTransaction !== false) refuse('a Kysely that is no transaction', db);
  const kysely = db as unknown as Kysely;
  checkPrivateParts('Kysely', 'instance', kysely);
  const executor = kysely.getExecutor?.();
  checkPrivateParts('Kysely', 'executor', executor);
  const database = executor?.adapter && databaseOf(executor.adapter);
  if (database === 'other') checkDriver('Kysely', className(executor.adapter!));
  return libraryTemplate<T, Tx>(
    {
      database,
      transaction: (work, isolation) => kysely.connection().execute((single) => transaction(single, work, isolation)),
      run: (tx, sql) =>
        tx.executeQuery({
          sql,
          parameters: [],
          query: { kind: 'RawNode', sqlFragments: [sql], parameters: [] },
          queryId: { queryId: 'listener-support' },
        }),
      guarded,
    },
    options,
  );
}

/** By what the adapter can do, as a minifier changes its name. */
function databaseOf({ supportsReturning, supportsTransactionalDdl }: NonNullable<Executor['adapter']>): Database {
  if (supportsReturning) return supportsTransactionalDdl ? 'PostgreSQL' : 'SQLite';
  return supportsTransactionalDdl ? 'other' : 'MySQL';
}

/**
 * Kysely gives a connection back after a failed BEGIN, though one that has timed out still takes effect. So the failure is
 * kept from it until the work's turn. It then rolls back, and closes the connection if that fails too.
 */
async function transaction(
  single: Kysely,
  work: (tx: Tx) => Promise<void>,
  isolation: Isolation | undefined,
): Promise<unknown> {
  const connection = await single.getExecutor().provideConnection(async (each) => each);
  // Kysely hides its driver, so a foreign one shows only now.
  const kind = className(connection);
  if (/^(?!(Postgres|Mysql|Sqlite)Connection$).+Connection$/.test(kind)) checkDriver('Kysely', kind);

  const { executeQuery } = connection;
  const failures: unknown[] = [];
  connection.executeQuery = (compiled) =>
    executeQuery.call(connection, compiled).catch((error: unknown) => {
      failures.push(error);
      return { rows: [] };
    });
  const builder = single.transaction();
  try {
    return await (isolation ? builder.setIsolationLevel(isolation.toLowerCase()) : builder).execute((tx) => {
      connection.executeQuery = executeQuery;
      return failures.length > 0 ? Promise.reject(failures[0]) : work(tx);
    });
  } finally {
    connection.executeQuery = executeQuery;
  }
}

/** Every statement asks its executor for the connection, also one of a builder that `withSchema` or a plugin has derived. */
function guarded(tx: Tx, guard: StatementGuard): Tx {
  const executor = tx.getExecutor();
  const Transaction = tx.constructor as new (props: object) => Tx;
  return new Transaction({
    executor: executor.withConnectionProvider({
      provideConnection: (consumer, ...rest) =>
        guard.run(() => executor.provideConnection((connection) => lend(connection, consumer, guard), ...rest)),
    }),
    dialect: { createIntrospector: () => tx.introspection },
    // The constructor insists on these, but a transaction uses neither.
    config: {},
    driver: {},
  });
}

/** A stream keeps the connection until it is read to its end. If failed work leaves one open, the connection is taken back. */
function lend<R>(
  connection: Connection,
  consumer: (connection: Connection) => Promise<R>,
  guard: StatementGuard,
): Promise<R> {
  return new Promise((resolve, reject) => {
    const guarded: Connection = {
      executeQuery(compiled, ...rest) {
        guard.watch?.sending(compiled.sql);
        return connection.executeQuery(compiled, ...rest);
      },
      streamQuery: (...args) => guard.iterate(connection.streamQuery(...args), () => reject(guard.refusal)),
    };
    consumer(guarded).then(resolve, reject);
  });
}
