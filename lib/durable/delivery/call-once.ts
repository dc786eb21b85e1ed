// The option `transactional`: a listener's call, and the record that its event is done, in one transaction.
import { onAbort, type AbortSignalLike } from '../../core/extension.js';
import { databaseOf, executeSupervised } from '../../transaction/extension.js';
import type { TransactionTemplate } from '../../transaction/index.js';
import type { DurableListener } from '../durable-listener.js';
import { complete, type Boss, type Db, type Job } from '../queues/boss.js';

/** Makes a call whose writes commit only while the job is this worker's. It rolls back as soon as the signal aborts. */
export type CallOnce = (
  target: DurableListener,
  job: Job,
  signal: AbortSignalLike,
  call: () => unknown,
) => Promise<unknown>;

/** Between its completion and its COMMIT, a worker locks the job's row, and so holds up the takeovers of every name. */
const LAST_STEP_SECONDS = 5;

/** The server's side of a transaction. */
interface Session {
  readonly pid: number;
  readonly began: string;
}

/** Gives the `CallOnce` of a template. */
export function callingOnce<T>(boss: Boss, transactions: TransactionTemplate<T>, dbOf: (tx: T) => Db): CallOnce {
  // A heartbeat updates the job's row, after which no stricter level could complete it. Not every `begin` takes a level.
  const isolation = databaseOf(transactions) && 'READ COMMITTED';

  return async ({ name, settings }, job, signal, call) => {
    let session: Session | undefined;
    let unwatch!: () => void;
    const aborted = new Promise<never>((_, reject) => {
      unwatch = onAbort(signal, () => {
        reject(signal.reason);
        if (session) cancelStatement(boss, session);
      });
    });
    aborted.catch(() => {});
    const throwIfAborted = (): void => {
      if (signal.aborted) throw signal.reason;
    };

    const work = async (tx: T): Promise<unknown> => {
      throwIfAborted();
      const db = dbOf(tx);
      if (!isolation) await db.executeSql('set transaction isolation level read committed');
      session = await limitSilence(db, settings.timeout);
      throwIfAborted();
      return call();
    };
    const finish = async (tx: unknown): Promise<void> => {
      const db = dbOf(tx as T);
      await limitSilence(db, LAST_STEP_SECONDS);
      throwIfAborted();
      const completed = await complete(boss, name, [job], db);
      if (completed.length === 0) throw new Error('Another worker has taken this event over, so this call rolls back.');
      // From here on the job counts as no longer active, which aborts the signal, and must not cancel the COMMIT.
      unwatch();
    };
    return executeSupervised(transactions, work, { aborted, finish }, isolation).finally(unwatch);
  };
}

/** Has the server end the transaction if its worker falls silent, as a paused one does, so that its locks are freed. */
async function limitSilence(db: Db, seconds: number): Promise<Session> {
  const { rows } = await db.executeSql(
    `select pg_backend_pid() as pid, extract(epoch from now())::text as began,
      set_config('idle_in_transaction_session_timeout', '${seconds}s', true) as silence`,
  );
  return rows[0] as Session;
}

/** The ROLLBACK would wait behind a statement that hangs. If this fails, as under another role, it does. */
function cancelStatement(boss: Boss, { pid, began }: Session): void {
  const sql = `select pg_cancel_backend(pid) from pg_stat_activity
    where pid = $1 and extract(epoch from xact_start)::text = $2 and state = 'active' and query !~* '^rollback'`;
  boss
    .getDb()
    .executeSql(sql, [pid, began])
    .catch(() => {});
}
