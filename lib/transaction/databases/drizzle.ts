import { refuse } from '../../core/check/index.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { libraryTemplate, type DatabaseTemplateOptions } from './library-template.js';
import { isPool, withClient } from './pg.js';
import type { StatementGuard } from './statement-guard.js';

interface Prepared {
  execute(...args: unknown[]): Promise<unknown>;
}

interface Session {
  readonly client?: unknown;
  prepareQuery(...args: unknown[]): Prepared;
  transaction(work: (tx: Tx) => Promise<void>, config: object | undefined): Promise<unknown>;
}

interface Tx {
  readonly session: Session;
  /** The builder of relational queries for each table. */
  readonly query: Record<string, object>;
  execute(sql: string): PromiseLike<unknown>;
  /** Throws. */
  rollback(): void;
}

/** A template for a Drizzle database on PostgreSQL. Its `tx` is Drizzle's own transaction. */
export function drizzleTransactions<T>(
  db: { transaction(work: (tx: T) => Promise<unknown>): Promise<unknown>; execute(sql: string): unknown },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  const { session } = Object(db) as Tx;
  if (typeof session?.prepareQuery !== 'function' || 'rollback' in db)
    refuse('a Drizzle database that is no transaction', db);
  const { client } = session;
  if ('connectionParameters' in Object(client)) refuse('Drizzle to have a Pool of pg, as transactions overlap', client);
  return libraryTemplate<T, Tx>(
    {
      transaction(work, isolation) {
        const config = isolation && { isolationLevel: isolation.toLowerCase() };
        if (!isPool(client)) return session.transaction(work, config);
        // Left to itself, Drizzle gives a client back after a failed rollback, and keeps it for good after a failed BEGIN.
        return withClient(client, async (lent, discard) => {
          let failure: unknown;
          const watched = (tx: Tx): Promise<void> =>
            work(tx).catch((error: unknown) => {
              failure = error;
              throw error;
            });
          await copyWith(session, { client: lent })
            .transaction(watched, config)
            .catch((error: unknown) => {
              // Only a rollback that has succeeded lets the work's own error through.
              if (error !== failure) discard();
              throw error;
            });
        });
      },
      run: (tx, sql) => tx.execute(sql),
      guarded,
    },
    options,
  );
}

/** Every statement of Drizzle is a prepared query of its session. */
function guarded(tx: Tx, guard: StatementGuard): Tx {
  const session = copyWith(tx.session, {
    prepareQuery(...args) {
      const prepared = tx.session.prepareQuery(...args);
      const execute = prepared.execute.bind(prepared);
      prepared.execute = (...values) => guard.run(() => execute(...values));
      return prepared;
    },
  });
  const builders = Object.entries(tx.query).map(([table, builder]) => [table, copyWith(builder, { session })]);
  const rollback = (): void => {
    guard.abort('its work called rollback()');
    tx.rollback();
  };
  return copyWith(tx, { session, query: Object.fromEntries(builders), rollback });
}

function copyWith<O extends object>(original: O, changes: Partial<O>): O {
  return Object.assign(Object.create(Object.getPrototypeOf(original)), original, changes);
}
