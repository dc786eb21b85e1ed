// How a transaction of Drizzle is run on postgres.js.
import { copyWith, type Session, type Tx, type Work } from './objects.js';
import { codesOf, isAborting, isAfterAbort } from '../../sql-errors.js';
import { complete, sqlSavepoint } from '../common/library-template.js';

/** What Drizzle uses of postgres.js for every statement. */
interface Sql {
  unsafe(...args: unknown[]): Promise<unknown>;
  /** A pool has this from version 3.4 on. */
  readonly reserve?: unknown;
  /** Only a transaction has this. */
  readonly savepoint?: unknown;
  /** Only a transaction of version 4 has this. */
  readonly rollback?: unknown;
}

const CANCELLED = '57014';
const ignore = (): void => {};
const fences = new WeakMap<Tx, Fence>();

/** Refuses a version before 3.4. postgres.js does not tell its version, and an early 3.4 looks like a later one. */
export function onPostgresJs(session: Session): Session['transaction'] {
  const { reserve, savepoint } = session.client as Sql;
  if (reserve || savepoint) return (...args) => fenced(session, ...args);
  throw new TypeError('This postgres.js never tells a transaction of a lost connection. Update it to 3.4.3 or later.');
}

/** The error of a failed `tx.transaction`. On postgres.js, that is the SQL error which the part has swallowed. */
export function errorOfPart(tx: Tx, error: unknown): unknown {
  return (isAfterAbort(error) && fences.get(tx)?.abortingError) || error;
}

/** Whether an error means that the connection has ended, as reported by the server, the socket or postgres.js. */
function isLostConnection(error: unknown): boolean {
  const { severity, syscall, code } = Object(error) as Record<string, unknown>;
  return severity === 'FATAL' || severity === 'PANIC' || syscall !== undefined || code === 'CONNECTION_CLOSED';
}

/**
 * Keeps a transaction from sending statements once its connection is lost. postgres.js 3 would send them on the next
 * connection, which is somebody else's. Or it would wait for an answer there, and give each answer to the wrong
 * statement.
 */
class Fence {
  /** The latest error at which the server has aborted the transaction, or a savepoint. */
  abortingError: unknown = undefined;
  private loss: { readonly error: unknown } | undefined = undefined;
  private readonly waiting = new Set<(error: unknown) => void>();

  /** Starts an operation, and rejects as soon as the connection is lost. `meansLoss` says which errors mean a loss. */
  pass<R>(start: () => Promise<R>, meansLoss: (error: unknown) => boolean): Promise<R> {
    if (this.loss) return Promise.reject(this.loss.error);
    return new Promise((resolve, reject) => {
      const fail = (error: unknown): void => {
        if (isAborting(error)) this.abortingError = error;
        return meansLoss(error) ? this.close(error) : reject(error);
      };
      void start()
        .then(resolve, fail)
        .finally(() => this.waiting.delete(reject));
      this.waiting.add(reject);
    });
  }

  /** Wraps the work. After a loss the wrapper never settles, or postgres.js would send a ROLLBACK or a COMMIT. */
  around(work: Work): Work {
    return (tx) => {
      this.enclose(tx);
      return (async () => work(tx))().finally(() => (this.loss ? new Promise(() => {}) : undefined));
    };
  }

  /** Puts the fence around the statements of `tx`, which Drizzle has made for this work alone. */
  private enclose(tx: Tx): void {
    const { session } = tx;
    const sql = session.client as Sql;
    const unsafe: Sql['unsafe'] = (...args) => {
      // A query is sent by its first `then`.
      const query = sql.unsafe(...args);
      const send = query.then.bind(query);
      query.then = (...callbacks) => this.pass(send, isLostConnection).then(...callbacks);
      return query;
    };
    session.client = new Proxy(sql, { get: (_, key) => (key === 'unsafe' ? unsafe : Reflect.get(sql, key)) });
  }

  /** Counts the connection as lost. */
  close(error: unknown): void {
    this.loss ??= { error };
    for (const reject of this.waiting) reject(error);
  }
}

/**
 * Runs a transaction that sends nothing after its connection is lost. The outcome does not depend on postgres.js's own
 * statements, which version 3 sends as named prepared statements. Behind a pooler, such a COMMIT fails and aborts the
 * transaction. It is then sent again, and resolves although the server has rolled back.
 */
async function fenced(session: Session, work: Work, config: object | undefined): Promise<void> {
  const fence = new Fence();
  const configured: Work = async (tx) => {
    // Drizzle would set the isolation level outside the fence.
    if (config) await tx.setTransaction(config);
    fences.set(tx, fence);
    await work(tx);
  };
  const client = session.client as Sql;
  if (client.savepoint) {
    // A test has given Drizzle a transaction of its own, which must not be committed.
    const inPlace = copyWith(session, { client: { begin: (scope: (sql: Sql) => unknown) => scope(client) } });
    return void (await inPlace.transaction((tx) => inSavepoint(tx, configured), undefined));
  }
  let committed = false;
  const workAndCommit: Work = async (tx) => {
    await configured(tx);
    await commit(tx.session.client as Sql, fence);
    committed = true;
  };
  const ended = fence.pass(
    () => session.transaction(fence.around(workAndCommit), undefined),
    () => true,
  );
  await ended.catch((error: unknown) => (committed ? undefined : Promise.reject(error)));
}

/**
 * Commits, and then begins an empty transaction for postgres.js to end. The empty transaction keeps the connection
 * ours, and avoids the server's warning about a COMMIT outside a transaction.
 */
async function commit(sql: Sql, fence: Fence): Promise<void> {
  try {
    await sql.unsafe('commit; begin');
  } catch (thrown) {
    // The cancel may have hit the BEGIN, after the commit. So drop the SQLSTATE, which would mean a refused commit.
    const error = codesOf(thrown).includes(CANCELLED)
      ? new Error(`The commit was cancelled, and may have taken effect: ${(thrown as Error).message}`)
      : thrown;
    // Version 3 gives a connection away as soon as it is in no transaction, so its ROLLBACK would end a stranger's.
    if (sql.rollback) await sql.unsafe('begin').then(ignore, ignore);
    else fence.close(error);
    throw error;
  }
}

/** Stands in for a transaction. As in postgres.js, success releases no savepoint, so several may overlap. */
async function inSavepoint(tx: Tx, work: Work): Promise<void> {
  const begun = await sqlSavepoint(tx, (_, sql) => tx.execute(sql));
  // After a rollback that has failed, the test's transaction is aborted, and cannot commit.
  await complete({ ...begun, commit: async () => {} }, work, ignore);
}
