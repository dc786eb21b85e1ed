import { PGlite } from '@electric-sql/pglite';
import { pgliteTransactions, pgTransactions, type TransactionTemplate } from 'listener-support/transaction';
import pg from 'pg';

/** What the shop needs of a transaction, which both pg and PGlite have. */
export interface Sql {
  query(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** The shop's database. */
export interface Database {
  readonly connection: PGlite | { connectionString: string; schema: string };
  readonly transactions: TransactionTemplate<Sql>;
  close(): Promise<void>;
}

/** The schema of all that this example makes on a server, so that it can clean up. */
export const SCHEMA = 'listener_support_outbox';

/** PGlite, in a folder. */
export function embedded(folder: string): Database {
  const lite = new PGlite(folder);
  return { connection: lite, transactions: pgliteTransactions(lite), close: () => lite.close() };
}

/** A PostgreSQL server. */
export function server(connectionString: string): Database {
  const pool = new pg.Pool({ connectionString });
  return {
    connection: { connectionString, schema: SCHEMA },
    transactions: pgTransactions(pool),
    close: () => pool.end(),
  };
}
