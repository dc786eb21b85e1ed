import { refuse } from '../../../base/index.js';
import type { TransactionTemplate } from '../../transaction-template.js';
import { libraryTemplate, type DatabaseTemplateOptions } from '../common/library-template.js';
import { checkPrivateParts } from '../common/private-parts.js';
import type { StatementGuard } from '../common/statement-guard.js';
import { driverOf } from './drivers.js';
import { copyWith, type Prepared, type Tx, type Work } from './objects.js';
import { errorOfPart } from './postgres-js.js';

/** A template for a Drizzle database on PostgreSQL or MySQL. Its `tx` is Drizzle's own transaction. */
export function drizzleTransactions<T>(
  db: { transaction(work: (tx: T) => Promise<unknown>): Promise<unknown>; execute(sql: string): unknown },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  const { session } = Object(db) as Tx;
  if (typeof session?.prepareQuery !== 'function' || 'rollback' in db)
    refuse('a Drizzle database that is no transaction', db);
  const { database, pool, transaction } = driverOf(session);
  checkPrivateParts('Drizzle', 'instance', db);
  return libraryTemplate<T, Tx>(
    {
      database,
      instance: db,
      pool,
      transaction: (work, isolation) => transaction(work, isolation && { isolationLevel: isolation.toLowerCase() }),
      run: (tx, sql) => tx.execute(sql),
      query: (tx, sql, values) => tx.session.prepareQuery({ sql, params: values.map(asParameter) }).execute(),
      guarded,
    },
    options,
  );
}

/** Encodes arrays and objects as pg does. Under Drizzle, postgres.js encodes no JSON, and may know no array types. */
function asParameter(value: unknown): unknown {
  if (Array.isArray(value))
    return `{${value.map((each) => (each === null ? 'NULL' : `"${String(each).replace(/["\\]/g, '\\$&')}"`)).join()}}`;
  if (value instanceof Date) return value.toISOString();
  return typeof value === 'object' && value !== null ? JSON.stringify(value) : value;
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
  const transaction = async (work: Work, config?: object): Promise<unknown> => {
    if (Object.values(config ?? {}).some((value) => value !== undefined)) {
      throw new TypeError(
        'tx.transaction() sets a savepoint, which cannot take a config. Give the outer execute the isolation, or use ' +
          'Propagation.REQUIRES_NEW.',
      );
    }
    return guard.nested(work).catch((error: unknown) => Promise.reject(errorOfPart(tx, error)));
  };
  return copyWith(tx, { session, query: Object.fromEntries(builders), rollback, transaction });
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
