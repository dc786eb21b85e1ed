// How a transaction of Drizzle is run on each of its drivers.
import { Turns } from '../../scope/waiting.js';
import { copyWith, kindOf, watching, type Session, type Tx, type Work } from './objects.js';
import { onPostgresJs, ownSavepoint } from './postgres-js.js';
import type { Begun } from '../common/library-template.js';
import { isPool, withClient } from '../common/pg-pool.js';

interface Driver {
  readonly name: string;
  readonly transaction: Session['transaction'];
  readonly savepoint?: (tx: Tx) => Promise<Begun<Tx>>;
}

interface MySqlPool {
  getConnection?(): Promise<{ release(): void; destroy(): void }>;
}

/** The transactions of each connection of mysql2 that is no pool. */
const turns = new WeakMap<object, Turns>();

/** The driver behind a database's session. */
export function driverOf(session: Session): Driver {
  const kind = kindOf(session);
  const { client } = session;
  if (isPool(client)) {
    return {
      name: kind === 'NodePgSession' ? 'pg' : kind,
      transaction: (...args) => withClient(client, (lent, discard) => onConnection(session, lent, discard, ...args)),
    };
  }
  if (kind === 'MySql2Session') return { name: 'mysql2', transaction: (...args) => onMySql(session, ...args) };
  if (kind === 'PostgresJsSession')
    return { name: 'postgres.js', transaction: (...args) => onPostgresJs(session, ...args), savepoint: ownSavepoint };
  return { name: kind === 'PgliteSession' ? 'PGlite' : kind, transaction: (...args) => session.transaction(...args) };
}

/** Left to itself, Drizzle gives a connection back after a failed rollback, and keeps it for good after a failed BEGIN. */
async function onConnection(
  session: Session,
  client: object,
  discard: () => void,
  work: Work,
  config: object | undefined,
): Promise<void> {
  let failure: unknown;
  const watched = watching(work, (error) => (failure = error));
  await copyWith(session, { client })
    .transaction(watched, config)
    .catch((error: unknown) => {
      // Only a rollback that has succeeded lets the work's own error through.
      if (error !== failure) discard();
      throw error;
    });
}

async function onMySql(session: Session, work: Work, config: object | undefined): Promise<unknown> {
  const pool = session.client as MySqlPool;
  if (pool.getConnection === undefined) {
    if (!turns.has(pool)) turns.set(pool, new Turns());
    return turns.get(pool)!.take(() => session.transaction(work, config));
  }
  const connection = await pool.getConnection();
  let discarded = false;
  try {
    return await onConnection(session, connection, () => void (discarded = true), work, config);
  } finally {
    if (discarded) connection.destroy();
    else connection.release();
  }
}
