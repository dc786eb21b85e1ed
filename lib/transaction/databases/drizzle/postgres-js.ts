// How a transaction of Drizzle is run on postgres.js.
import { watching, type Session, type Tx, type Work } from './objects.js';
import type { Begun } from '../common/library-template.js';

/** What Drizzle uses of postgres.js for every statement. */
interface Sql {
  unsafe(...args: unknown[]): Promise<unknown>;
}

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

  /** Puts the fence around the statements and savepoints of `tx`, which Drizzle has made for this work alone. */
  private enclose(tx: Tx): void {
    const { session, transaction } = tx;
    const sql = session.client as Sql;
    const unsafe: Sql['unsafe'] = (...args) => {
      // A query is sent by its first `then`.
      const query = sql.unsafe(...args);
      const send = query.then.bind(query);
      query.then = (...callbacks) => this.pass(send, isLostConnection).then(...callbacks);
      return query;
    };
    session.client = new Proxy(sql, { get: (_, key) => (key === 'unsafe' ? unsafe : Reflect.get(sql, key)) });
    tx.transaction = (nested) => {
      // The work's own error may be of another connection.
      let failure: unknown;
      const watched = watching(nested, (error) => (failure = error));
      return this.pass(
        () => transaction.call(tx, this.around(watched)),
        (error) => error !== failure && isLostConnection(error),
      );
    };
  }

  private close(error: unknown): void {
    this.loss ??= { error };
    for (const reject of this.waiting) reject(error);
  }
}

/** Runs a transaction that sends nothing after its connection is lost. */
export function onPostgresJs(session: Session, work: Work, config: object | undefined): Promise<unknown> {
  const fence = new Fence();
  // Drizzle would set the isolation level outside the fence.
  const configured: Work = async (tx) => {
    if (config) await tx.setTransaction(config);
    return work(tx);
  };
  return fence.pass(
    () => session.transaction(fence.around(configured), undefined),
    () => true,
  );
}

/** postgres.js fails a transaction for any error in it, unless that was inside a savepoint of its own making. */
export function ownSavepoint(outer: Tx): Promise<Begun<Tx>> {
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
