import { PGlite } from '@electric-sql/pglite';
import { pgliteTransactions, pgTransactions, type TransactionTemplate } from 'listener-support/transaction';
import pg from 'pg';
import { fromPglite, PgBoss } from 'pg-boss';

/** What the shop needs of a transaction, which both pg and PGlite have. */
export interface Sql {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** A database with pg-boss on it. */
export interface Database {
  readonly boss: PgBoss;
  readonly transactions: TransactionTemplate<Sql>;
  close(): Promise<void>;
}

/** The schema of all that this example makes. */
export const SCHEMA = 'listener_support_outbox';

const SETTINGS = {
  schema: SCHEMA,
  useListenNotify: true,
  schedule: false,
  superviseIntervalSeconds: 2,
  monitorIntervalSeconds: 2,
};

/** Without these, a query on a connection that has fallen silent waits for ever. */
const SURVIVE_SILENCE = { query_timeout: 30_000, keepAlive: true };

/** PGlite, in a folder. */
export function embedded(folder: string): Database {
  const lite = new PGlite(folder);
  return {
    boss: new PgBoss({ db: fromPglite(lite), backend: 'pglite', ...SETTINGS }),
    transactions: pgliteTransactions(lite),
    close: () => lite.close(),
  };
}

/** A PostgreSQL server. */
export function server(connectionString: string): Database {
  const pool = new pg.Pool({ connectionString, ...SURVIVE_SILENCE });
  const transactions = pgTransactions(pool);
  return {
    boss: new PgBoss({ connectionString, ...SURVIVE_SILENCE, ...SETTINGS }),
    transactions,
    close: () => pool.end(),
  };
}
