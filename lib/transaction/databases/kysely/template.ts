import { className, refuse } from '../../../core/extension.js';
import type { Isolation } from '../../isolation.js';
import type { TransactionTemplate } from '../../transaction-template.js';
import { checkDriver } from '../common/drivers.js';
import { libraryTemplate, type DatabaseTemplateOptions } from '../common/library-template.js';
import { checkPrivateParts } from '../common/private-parts.js';
import type { StatementGuard } from '../common/statement-guard.js';
import { databaseOf, hasAdapter } from './dialect.js';
import { QUERY_ID, type Connection, type Executor, type Kysely, type Tx } from './objects.js';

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
  const database = executor?.adapter && databaseOf(executor);
  if (executor?.adapter && (database ?? 'other') === 'other') checkDriver('Kysely', className(executor.adapter));
  // Every transaction of SQLite is serializable, which meets each level.
  const takesLevel = !hasAdapter(executor, 'SqliteAdapter');
  return libraryTemplate<T, Tx>(
    {
      database,
      transaction: (work, isolation) => transaction(kysely, work, takesLevel ? isolation : undefined),
      run: (tx, sql) =>
        tx.executeQuery({
          sql,
          parameters: [],
          query: { kind: 'RawNode', sqlFragments: [sql], parameters: [] },
          queryId: QUERY_ID,
        }),
      guarded,
    },
    options,
  );
}

/**
 * Goes through `transaction()`, which a subclass may have given settings of its own.
 *
 * Kysely returns a connection to the pool after a failed BEGIN, though a BEGIN that has timed out still takes effect.
 * So the failure is hidden from Kysely, and thrown in place of the work. Kysely then rolls back, and closes the
 * connection if the rollback fails too.
 */
function transaction(
  kysely: Kysely,
  work: (tx: Tx) => Promise<void>,
  isolation: Isolation | undefined,
): Promise<unknown> {
  const failures: unknown[] = [];
  let restore: (() => void) | undefined;
  const deferFailures = (connection: Connection): (() => void) => {
    // Kysely hides its driver, so an untested driver shows only now, by the class of its connection.
    const kind = className(connection);
    if (/^(?!(Postgres|Mysql|Sqlite)Connection$).+Connection$/.test(kind)) checkDriver('Kysely', kind);
    const { executeQuery } = connection;
    connection.executeQuery = async (...args) =>
      Promise.resolve(executeQuery.apply(connection, args)).catch((error) => (failures.push(error), { rows: [] }));
    return (restore = () => void (connection.executeQuery = executeQuery));
  };
  const builder = kysely.transaction();
  return onNextConnection(kysely.getExecutor?.(), deferFailures, () =>
    (isolation ? builder.setIsolationLevel(isolation.toLowerCase()) : builder).execute((tx) => {
      restore?.();
      return failures.length > 0 ? Promise.reject(failures[0]) : work(tx);
    }),
  );
}

/**
 * Runs `start`, and passes `prepare` the connection that `start` asks the executor for. `start` must ask before it
 * returns, as a builder's `execute` does. The function that `prepare` returns is called before the connection is
 * released.
 */
function onNextConnection<R>(
  executor: Executor | undefined,
  prepare: (connection: Connection) => () => void,
  start: () => R,
): R {
  if (executor === undefined) return start();
  const { provideConnection } = executor;
  executor.provideConnection = (consumer, ...rest) => {
    executor.provideConnection = provideConnection;
    return executor.provideConnection(
      (connection) => {
        const undo = prepare(connection);
        return consumer(connection).finally(undo);
      },
      ...rest,
    );
  };
  try {
    return start();
  } finally {
    executor.provideConnection = provideConnection;
  }
}

/** Guards the executor: every statement asks it for the connection, even through `withSchema` or a plugin. */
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
    const overrides: Connection = {
      executeQuery(compiled, ...rest) {
        guard.watch?.sending(compiled.sql);
        // The failure of a query that has a signal does not pass through the consumer.
        return Promise.resolve(connection.executeQuery(compiled, ...rest)).catch((error: unknown) => {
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
