import { chainFrom, className, refuse } from '../../base/index.js';
import type { Isolation } from '../isolation.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { checkDriver, type Database } from './common/drivers.js';
import { libraryTemplate, type DatabaseTemplateOptions } from './common/library-template.js';
import { checkPrivateParts } from './common/private-parts.js';
import { reservedMethod, type StatementGuard } from './common/statement-guard.js';

/** What is used of a driver's connection. */
interface Connection {
  executeQuery(compiled: { readonly sql: string }, ...rest: unknown[]): Promise<unknown>;
  streamQuery(...args: unknown[]): AsyncIterator<unknown>;
}

/** Lends a connection for as long as the consumer runs. */
interface ConnectionProvider {
  provideConnection<R>(consumer: (connection: Connection) => Promise<R>, ...rest: unknown[]): Promise<R>;
}

/** What is used of a query executor. */
interface Executor extends ConnectionProvider {
  readonly adapter: object;
  compileQuery(node: object, id: object): { readonly sql: string };
  withConnectionProvider(provider: ConnectionProvider): unknown;
}

/** What is used of a transaction. */
interface Tx {
  readonly introspection: unknown;
  executeQuery(compiled: object): Promise<unknown>;
  getExecutor(): Executor;
}

/** What `transaction()` gives. */
interface Builder {
  setIsolationLevel(level: string): Builder;
  execute(work: (tx: Tx) => Promise<void>): Promise<unknown>;
}

/** What is used of an instance. */
interface Kysely extends Tx {
  transaction(): Builder;
  connection(): { execute(work: (db: Kysely) => Promise<unknown>): Promise<unknown> };
}

/** The id of the template's own statements. */
const QUERY_ID = { queryId: 'listener-support' };

/** A query with one identifier and one parameter, whose compiled form shows the dialect. */
const SAMPLE = {
  kind: 'RawNode',
  sqlFragments: ['', ' ', ''],
  parameters: [
    { kind: 'IdentifierNode', name: 'a' },
    { kind: 'ValueNode', value: 0 },
  ],
};

/** How `SAMPLE` compiles for each database. */
const SYNTAX: Record<string, Database> = {
  '"a" $1': 'PostgreSQL',
  '`a` ?': 'MySQL',
  '"a" ?': 'SQLite',
};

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
  const executor = kysely.getExecutor();
  checkPrivateParts('Kysely', 'executor', executor);
  // The SQL syntax tells the database, as a minifier changes the names of classes.
  const database = SYNTAX[executor.compileQuery(SAMPLE, QUERY_ID).sql];
  if (database === undefined) checkDriver('Kysely', className(executor.adapter));
  if (chainFrom(kysely).filter((each) => Object.hasOwn(each, 'transaction')).length > 1) {
    throw new TypeError(
      'The template would bypass the transaction() that this Kysely overrides. Remove that method, and give execute ' +
        'the option isolation.',
    );
  }
  return libraryTemplate<T, Tx>(
    {
      instance: db,
      // Kysely hides its pool. The instances that `withSchema` or `withPlugin` gives share the adapter with it.
      pool: { key: executor.adapter, size: () => (database === 'SQLite' ? 1 : undefined) },
      database,
      transaction: (work, isolation) => kysely.connection().execute((single) => transaction(single, work, isolation)),
      run: query,
      query,
      guarded,
    },
    options,
  );
}

/**
 * Kysely returns a connection to the pool after a failed BEGIN, though a BEGIN that has timed out still takes effect.
 * So the failure is hidden from Kysely, and thrown in place of the work. Kysely then rolls back, and closes the
 * connection if the rollback fails too.
 */
async function transaction(
  single: Kysely,
  work: (tx: Tx) => Promise<void>,
  isolation: Isolation | undefined,
): Promise<unknown> {
  const connection = await single.getExecutor().provideConnection(async (lent) => lent);
  // Kysely hides its driver, so an untested driver shows only now, by the class of its connection.
  const kind = className(connection);
  if (/^(?!(Postgres|Mysql|Sqlite)Connection$).+Connection$/.test(kind)) checkDriver('Kysely', kind);
  const failures: unknown[] = [];
  const { executeQuery } = connection;
  const restore = (): void => void (connection.executeQuery = executeQuery);
  connection.executeQuery = async (...args) => {
    try {
      return await executeQuery.apply(connection, args);
    } catch (error) {
      failures.push(error);
      return { rows: [] };
    }
  };
  const builder = single.transaction();
  return (isolation ? builder.setIsolationLevel(isolation.toLowerCase()) : builder)
    .execute((tx) => (restore(), failures.length > 0 ? Promise.reject(failures[0]) : work(tx)))
    .finally(restore);
}

/** Guards the executor: every statement asks it for the connection, even through `withSchema` or a plugin. */
function guarded(tx: Tx, guard: StatementGuard): Tx {
  const executor = tx.getExecutor();
  const Transaction = tx.constructor as new (props: object) => Tx;
  const view = new Transaction({
    executor: executor.withConnectionProvider({
      provideConnection: (consumer, ...rest) =>
        guard.run(() => executor.provideConnection((connection) => lend(connection, consumer, guard), ...rest)),
    }),
    dialect: { createIntrospector: () => tx.introspection },
    // The constructor insists on these, but a transaction uses neither.
    config: {},
    driver: {},
  });
  return Object.assign(view, { startTransaction: reservedMethod('startTransaction') });
}

/** A stream keeps the connection until it is read to its end. If failed work leaves one open, the connection is taken back. */
function lend<R>(
  connection: Connection,
  consumer: (connection: Connection) => Promise<R>,
  guard: StatementGuard,
): Promise<R> {
  return new Promise((resolve, reject) => {
    const overrides: Connection = {
      async executeQuery(compiled, ...rest) {
        const refusal = guard.refusalOfText(compiled.sql);
        if (refusal) throw refusal;
        guard.watch?.sending(compiled.sql);
        // The failure of a query that has a signal does not pass through the consumer.
        return connection.executeQuery(compiled, ...rest).catch((error: unknown) => {
          guard.noteFailure(error);
          throw error;
        });
      },
      streamQuery: (...args) => guard.iterate(connection.streamQuery(...args), () => reject(guard.refusal)),
    };
    consumer(standIn(connection, overrides)).then(resolve, reject);
  });
}

/** A proxy of the connection with `overrides`. Methods are bound to the real connection, for its private fields. */
function standIn(connection: Connection, overrides: Connection): Connection {
  return new Proxy(overrides, {
    has: (_, key) => key in connection,
    get(_, key) {
      const value: unknown = Reflect.get(Object.hasOwn(overrides, key) ? overrides : connection, key);
      return typeof value === 'function' ? value.bind(connection) : value;
    },
  });
}

function query(tx: Tx, sql: string, parameters: unknown[] = []): Promise<unknown> {
  const node = { kind: 'RawNode', sqlFragments: [sql], parameters: [] };
  return tx.executeQuery({ sql, parameters, query: node, queryId: QUERY_ID });
}
