// How a transaction of Drizzle is run on each of its drivers.
import { Turns } from '../../scope/waiting.js';
import { copyWith, kindOf, type Session, type Work } from './objects.js';
import { onPostgresJs } from './postgres-js.js';
import { isPool, withClient } from '../common/pg-pool.js';

interface Driver {
  readonly name: string;
  readonly transaction: Session['transaction'];
}

/** A pool of mysql2, or one connection. */
interface MySqlClient {
  getConnection?(): Promise<{ release(): void; destroy(): void }>;
  on?(event: 'error', listener: () => void): unknown;
}

/** Makes transactions take turns on each mysql2 client that is a single connection and not a pool. */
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
  if (kind === 'MySql2Session') return { name: 'mysql2', transaction: onMySql(session) };
  if (kind === 'PostgresJsSession')
    return { name: 'postgres.js', transaction: (...args) => onPostgresJs(session, ...args) };
  return { name: kind === 'PgliteSession' ? 'PGlite' : kind, transaction: (...args) => session.transaction(...args) };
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

function onMySql(session: Session): Session['transaction'] {
  const client = session.client as MySqlClient;
  if (client.getConnection) return (...args) => onMySqlPool(session, ...args);
  if (!turns.has(client)) {
    turns.set(client, new Turns());
    // A lost connection fails its next statement. It is an 'error' event too, which ends the process if nobody listens.
    client.on?.('error', () => {});
  }
  return (...args) => turns.get(client)!.take(() => session.transaction(...args));
}

async function onMySqlPool(session: Session, work: Work, config: object | undefined): Promise<unknown> {
  const connection = await (session.client as MySqlClient).getConnection!();
  let discarded = false;
  try {
    return await onConnection(session, connection, () => void (discarded = true), work, config);
  } finally {
    if (discarded) connection.destroy();
    else connection.release();
  }
}
