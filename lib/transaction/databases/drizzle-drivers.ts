// How a transaction of Drizzle is run on each of its drivers.
import { Turns } from '../scope/waiting.js';
import type { Begun } from './library-template.js';
import { isPool, withClient } from './pg-pool.js';

type Work = (tx: Tx) => Promise<void>;

/** What is used of a prepared query. */
export interface Prepared {
  execute(...args: unknown[]): Promise<unknown>;
  iterator?(...args: unknown[]): AsyncIterator<unknown>;
}

interface Session {
  readonly client?: unknown;
  readonly dialect: unknown;
  prepareQuery(query: { readonly sql: string }, ...rest: unknown[]): Prepared;
  all(...args: unknown[]): Promise<unknown>;
  transaction(work: Work, config: object | undefined): Promise<unknown>;
}

/** What is used of a transaction. */
export interface Tx {
  readonly session: Session;
  /** The builder of relational queries for each table. */
  readonly query: Record<string, object>;
  execute(sql: string): PromiseLike<unknown>;
  transaction(work: Work): Promise<unknown>;
  /** Throws. */
  rollback(): void;
}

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

/** The name that Drizzle gives the object's class, which no minifier changes. */
export function kindOf(object: unknown): string {
  return String(Object(object).constructor[Symbol.for('drizzle:entityKind')]);
}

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
  const watched: Work = (tx) =>
    work(tx).catch((error: unknown) => {
      failure = error;
      throw error;
    });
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

/**
 * After a lost connection, postgres.js 3 would send each ROLLBACK on a new one, which is somebody else's by then. So it is
 * never told that the work, or that of a savepoint, has ended.
 */
function onPostgresJs(session: Session, work: Work, config: object | undefined): Promise<unknown> {
  let hasFailed = false;
  const unlessFailed = (): Promise<never> | undefined => (hasFailed ? new Promise(() => {}) : undefined);
  const fenced =
    (inner: Work): Work =>
    (tx) => {
      const { transaction } = tx;
      tx.transaction = (nested) => Promise.race([transaction.call(tx, fenced(nested)), ended]);
      return (async () => inner(tx))().finally(unlessFailed);
    };
  const ended = session.transaction(fenced(work), config).catch((error: unknown) => {
    hasFailed = true;
    throw error;
  });
  return ended;
}

/** postgres.js fails a transaction for any error in it, unless that was inside a savepoint of its own making. */
function ownSavepoint(outer: Tx): Promise<Begun<Tx>> {
  const ROLL_BACK = new Error('The savepoint rolls back.');
  return new Promise((resolve, reject) => {
    const ended: Promise<unknown> = outer.transaction(
      (tx) =>
        new Promise((release, rollBack) => {
          let releasing = false;
          resolve({
            tx,
            commit() {
              releasing = true;
              release();
              return ended;
            },
            rollback() {
              rollBack(ROLL_BACK);
              // A release that fails has rolled back already.
              return ended.catch((error) => (error === ROLL_BACK || releasing ? undefined : Promise.reject(error)));
            },
          });
        }),
    );
    ended.catch(reject);
  });
}

/** An object of the same class, with the same fields but for the changes. */
export function copyWith<O extends object>(original: O, changes: Partial<O>): O {
  return Object.assign(Object.create(Object.getPrototypeOf(original)), original, changes);
}
