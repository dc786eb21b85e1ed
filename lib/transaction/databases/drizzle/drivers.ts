// How a transaction of Drizzle is run on each of its drivers.
import type { ConnectionPool } from '../../scope/transaction.js';
import { copyWith, kindOf, type Session, type Work } from './objects.js';
import { onPostgresJs } from './postgres-js.js';
import { checkDriver, type Database } from '../common/drivers.js';
import { isPool, shield, withClient } from '../common/pg-pool.js';

interface Driver {
  readonly database: Database;
  readonly pool: ConnectionPool;
  readonly transaction: Session['transaction'];
}

/** A pool of mysql2's promise API. A cluster has no `pool`. */
interface MySqlPool {
  readonly pool?: { readonly config: { readonly connectionLimit: number } };
  getConnection(): Promise<{ release(): void; destroy(): void }>;
}

const NAMES: Record<string, string> = {
  NodePgSession: 'pg',
  PostgresJsSession: 'postgres.js',
  PgliteSession: 'PGlite',
  MySql2Session: 'mysql2',
};

/** The driver behind a database's session. Refuses one on which the template could not keep its promises. */
export function driverOf(session: Session): Driver {
  const name = NAMES[kindOf(session)] ?? kindOf(session);
  checkDriver('Drizzle', name);
  if (name === 'mysql2') return mySql(session);
  const { client } = session;
  // pg and postgres.js both keep the size of their pool in `options.max`.
  const size = (): number | undefined => (name === 'PGlite' ? 1 : Number(Object(client).options?.max) || undefined);
  const driver = { database: 'PostgreSQL', pool: { key: client, size } } as const;
  if (name === 'PGlite') return { ...driver, transaction: (...args) => session.transaction(...args) };
  if (name === 'postgres.js') return { ...driver, transaction: onPostgresJs(session) };
  if (!isPool(client)) throw oneConnection('new pg.Pool(…)');
  shield(client);
  return {
    ...driver,
    transaction: (...args) => withClient(client, (lent, discard) => onConnection(session, lent, discard, ...args)),
  };
}

function mySql(session: Session): Driver {
  if (!('getConnection' in session.client)) throw oneConnection('mysql.createPool(…)');
  const client = session.client as MySqlPool;
  const { pool } = client;
  return {
    database: 'MySQL',
    // A limit of 0 is none.
    pool: { key: pool ?? client, size: () => pool && (Number(pool.config.connectionLimit) || Infinity) },
    async transaction(...args) {
      const connection = await client.getConnection();
      let discarded = false;
      try {
        await onConnection(session, connection, () => void (discarded = true), ...args);
      } finally {
        if (discarded) connection.destroy();
        else connection.release();
      }
    },
  };
}

function oneConnection(remedy: string): TypeError {
  return new TypeError(
    `This Drizzle database has one connection, so all requests would share its open transaction. Give drizzle() ${remedy}.`,
  );
}

/**
 * Runs on a connection that we have borrowed. Left to itself, Drizzle would return a connection to the pool after a
 * failed rollback, and would never return it after a failed BEGIN.
 */
async function onConnection(
  session: Session,
  client: object,
  discard: () => void,
  work: Work,
  config: object | undefined,
): Promise<void> {
  let failure: unknown;
  const watched: Work = (tx) => work(tx).catch((error: unknown) => Promise.reject((failure = error)));
  await copyWith(session, { client })
    .transaction(watched, config)
    .catch((error: unknown) => {
      // Only a rollback that has succeeded lets the work's own error through.
      if (error !== failure) discard();
      throw error;
    });
}
