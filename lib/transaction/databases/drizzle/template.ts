import { refuse } from '../../../core/extension.js';
import type { TransactionTemplate } from '../../transaction-template.js';
import { checkDriver, type Database } from '../common/drivers.js';
import { driverOf } from './drivers.js';
import { copyWith, kindOf, type Prepared, type Tx } from './objects.js';
import { libraryTemplate, type DatabaseTemplateOptions } from '../common/library-template.js';
import { checkPrivateParts } from '../common/private-parts.js';
import type { StatementGuard } from '../common/statement-guard.js';

const DATABASES: Record<string, Database> = {
  PgDialect: 'PostgreSQL',
  MySqlDialect: 'MySQL',
  SQLiteSyncDialect: 'SQLite',
  SQLiteAsyncDialect: 'SQLite',
};

/** A template for a Drizzle database on PostgreSQL or MySQL. Its `tx` is Drizzle's own transaction. */
export function drizzleTransactions<T>(
  db: { transaction(work: (tx: T) => Promise<unknown>): Promise<unknown>; execute(sql: string): unknown },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  const { session } = Object(db) as Tx;
  if (typeof session?.prepareQuery !== 'function' || 'rollback' in db)
    refuse('a Drizzle database that is no transaction', db);
  const { client } = session;
  if ('connectionParameters' in Object(client)) refuse('Drizzle to have a Pool of pg, as transactions overlap', client);
  checkPrivateParts('Drizzle', 'instance', db);
  const { name, transaction } = driverOf(session);
  checkDriver('Drizzle', name);
  const database = DATABASES[kindOf(session.dialect)];
  return libraryTemplate<T, Tx>(
    {
      database,
      transaction(work, isolation) {
        if (database === 'SQLite') {
          throw new TypeError(
            "Drizzle's transactions on SQLite cannot await the work. Use Knex, Kysely or TypeORM there.",
          );
        }
        return transaction(work, isolation && { isolationLevel: isolation.toLowerCase() });
      },
      run: (tx, sql) => tx.execute(sql),
      guarded,
    },
    options,
  );
}

/** Guards `prepareQuery`, through which Drizzle sends every statement, and `all`, which bypasses it on MySQL. */
function guarded(tx: Tx, guard: StatementGuard): Tx {
  checkPrivateParts('Drizzle', 'tx', tx);
  const session = copyWith(tx.session, {
    prepareQuery: (query, ...rest) => guardedQuery(tx.session.prepareQuery(query, ...rest), query.sql, guard),
    all: (...args) => guard.run(() => tx.session.all(...args)),
  });
  const builders = Object.entries(tx.query).map(([table, builder]) => [table, copyWith(builder, { session })]);
  const rollback = (): void => {
    guard.abort('its work called rollback()');
    tx.rollback();
  };
  const view = copyWith(tx, { session, query: Object.fromEntries(builders), rollback });
  view.transaction = (work) => (guard.refusal ? Promise.reject(guard.refusal) : tx.transaction.call(view, work));
  return view;
}

function guardedQuery(prepared: Prepared, sql: string, guard: StatementGuard): Prepared {
  const { execute, iterator } = prepared;
  prepared.execute = (...values) => guard.run(() => execute.apply(prepared, values), sql);
  if (iterator) prepared.iterator = (...values) => guardedRows(iterator.apply(prepared, values), guard);
  return prepared;
}

/** Awaits the watch first. With `autocommit=0`, a stream would open a new transaction and so hide a rollback. */
async function* guardedRows(rows: AsyncIterator<unknown>, guard: StatementGuard): AsyncGenerator<unknown> {
  await guard.watch?.settled();
  yield* guard.iterate(draining(rows));
}

/** Reads to the end on an early close. Drizzle would leave mysql2's stream paused, blocking the connection for good. */
function draining(rows: AsyncIterator<unknown>): AsyncIterator<unknown> {
  return {
    next: () => rows.next(),
    async return() {
      while (!(await rows.next()).done);
      return { done: true, value: undefined };
    },
  };
}
