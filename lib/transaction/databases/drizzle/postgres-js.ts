// How a transaction of Drizzle is run on postgres.js.
import { copyWith, type Session, type Tx, type Work } from './objects.js';
import { complete, sqlSavepoint } from '../common/library-template.js';

/** What Drizzle uses of postgres.js for every statement. */
interface Sql {
  unsafe(...args: unknown[]): Promise<unknown>;
}

const ignore = (): void => {};

/** Whether an error of postgres.js tells that its connection ends: by the server's word, the socket's or its own. */
function isLostConnection(error: unknown): boolean {
  const { severity, syscall, code } = Object(error) as Record<string, unknown>;
  return severity === 'FATAL' || severity === 'PANIC' || syscall !== undefined || code === 'CONNECTION_CLOSED';
}

/**
 * Keeps a transaction from sending anything once its connection is lost. postgres.js 3 would send that on the next
 * connection, which is somebody else's. Or it would wait for an answer there, and give each answer to the wrong statement.
 */
class Fence {
  private loss: { readonly error: unknown } | undefined = undefined;
  private readonly waiting = new Set<(error: unknown) => void>();

  /** Starts something on the connection. It rejects as soon as that is lost, which `meansLoss` tells by an error. */
  pass<R>(start: () => Promise<R>, meansLoss: (error: unknown) => boolean): Promise<R> {
    if (this.loss) return Promise.reject(this.loss.error);
    return new Promise((resolve, reject) => {
      const fail = (error: unknown): void => (meansLoss(error) ? this.close(error) : reject(error));
      void start()
        .then(resolve, fail)
        .finally(() => this.waiting.delete(reject));
      this.waiting.add(reject);
    });
  }

  /** The work, whose end postgres.js never learns after a loss, as it would answer that with a ROLLBACK or a COMMIT. */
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

  private close(error: unknown): void {
    this.loss ??= { error };
    for (const reject of this.waiting) reject(error);
  }
}

/**
 * Runs a transaction that sends nothing after its connection is lost, and none of whose outcome rests on postgres.js's own
 * statements. Version 3 sends those as named prepared statements. Behind a pooler, such a COMMIT fails and aborts the
 * transaction, is sent again, and then resolves although the server has rolled back.
 */
export async function onPostgresJs(session: Session, work: Work, config: object | undefined): Promise<void> {
  const fence = new Fence();
  let committed = false;
  const workAndCommit: Work = async (tx) => {
    // Drizzle would set the isolation level outside the fence.
    if (config) await tx.setTransaction(config);
    tx.transaction = plainSavepoint;
    await work(tx);
    await commit(tx.session.client as Sql);
    committed = true;
  };
  const ended = fence.pass(
    () => session.transaction(fence.around(workAndCommit), undefined),
    () => true,
  );
  await ended.catch((error: unknown) => (committed ? undefined : Promise.reject(error)));
}

/** It leaves an empty transaction for postgres.js to end, which keeps a pooler's connection and spares the server's warning. */
async function commit(sql: Sql): Promise<void> {
  try {
    await sql.unsafe('commit; begin');
  } catch (error) {
    await sql.unsafe('begin').then(ignore, ignore);
    throw error;
  }
}

/** Takes the place of Drizzle's `tx.transaction`. The `rollback()` of the savepoint only throws, as Drizzle's own does. */
async function plainSavepoint(this: Tx, work: Work): Promise<unknown> {
  const inner = copyWith(this, { rollback: (Object.getPrototypeOf(this) as Tx).rollback });
  let result: unknown;
  const begun = await sqlSavepoint(inner, (tx, sql) => tx.execute(sql));
  // After a rollback that has failed, the transaction is aborted, and cannot commit.
  await complete(begun, async (tx) => void (result = await work(tx)), ignore);
  return result;
}
