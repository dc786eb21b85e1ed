// The option `transactional`: a listener's call, and the record that its event is done, in one transaction.
import { describe, onAbort, type AbortSignalLike } from '../../base/index.js';
import { databaseOf, executeSupervised, sqlStatesOf } from '../../transaction/extension.js';
import type { TransactionTemplate } from '../../transaction/index.js';
import type { DurableListener } from '../durable-listener.js';
import { complete } from '../queues/adapter.js';
import type { Boss, Db, Job } from '../queues/boss.js';

/** Makes a call in a transaction that commits only if this worker still owns the job. An abort rolls back at once. */
export type CallOnce = (
  target: DurableListener,
  job: Job,
  signal: AbortSignalLike,
  call: (tx: unknown) => unknown,
) => Promise<unknown>;

/** The SQLSTATE with which the server ends a transaction that has been silent for too long. */
const SILENT_TOO_LONG = '25P03';
/** Added to `timeout` for the server's limit, so that a live worker ends its call before the server steps in. */
const MARGIN_SECONDS = 5;

/** Identifies a transaction on the server, by its backend process and its start time. */
interface Session {
  readonly pid: number;
  readonly began: string;
}

/** Makes the `CallOnce` that uses the template's transactions. */
export function callingOnce<T>(boss: Boss, transactions: TransactionTemplate<T>, dbOf: (tx: T) => Db): CallOnce {
  // A heartbeat updates the job's row, after which a stricter isolation level could not complete the job. A custom
  // `begin` may take no level, so for a template of an unknown database `work` sets the level with SQL.
  const isolation = databaseOf(transactions) && 'READ COMMITTED';

  return async ({ name, settings }, job, signal, call) => {
    let session: Session | undefined;
    let unwatch!: () => void;
    const aborted = new Promise<never>((_, reject) => {
      unwatch = onAbort(signal, () => {
        reject(signal.reason);
        if (session) void cancelStatement(boss, session);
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
      session = await limitSilence(db, settings.timeout + MARGIN_SECONDS);
      throwIfAborted();
      return call(tx);
    };
    // Completing the job locks its row until the commit, which holds up pg-boss's takeover of dead workers' jobs for
    // every listener name. So from then on, the worker may be silent for one heartbeat period and no longer.
    const heartbeat = job.heartbeatSeconds ?? settings.heartbeat;
    let finishingSince = Infinity;
    const finish = async (tx: unknown): Promise<void> => {
      const db = dbOf(tx as T);
      finishingSince = Date.now();
      await limitSilence(db, heartbeat);
      const completed = await complete(boss, name, [job], db);
      if (completed.length === 0) throw new Error('Another worker has taken this event over, so this call rolls back.');
      // The job no longer counts as active, which will abort the signal. That abort must not cancel the COMMIT.
      unwatch();
    };
    try {
      return await executeSupervised(transactions, work, { aborted, finish }, isolation);
    } catch (error) {
      throw Date.now() - finishingSince >= heartbeat * 1000 ? explainSilence(error, heartbeat) : error;
    } finally {
      unwatch();
    }
  };
}

/** Names the heartbeat as the cause, as most drivers say only that the connection is gone. Keeps other SQL errors. */
function explainSilence(cause: unknown, seconds: number): unknown {
  if (sqlStatesOf(cause).some((state) => state !== SILENT_TOO_LONG)) return cause;
  return new Error(
    `This call did not commit within the heartbeat of ${seconds} s, after which the server ends its transaction. If a ` +
      `listener of this process blocks for so long, raise heartbeat. It failed with ${describe(cause)}`,
    { cause },
  );
}

/** Has the server end the transaction, and so free its locks, if the worker falls silent, as a paused process does. */
async function limitSilence(db: Db, seconds: number): Promise<Session> {
  const { rows } = await db.executeSql(
    `select pg_backend_pid() as pid, extract(epoch from now())::text as began,
      set_config('idle_in_transaction_session_timeout', '${seconds}s', true) as silence`,
  );
  return rows[0] as Session;
}

/**
 * Cancels the transaction's running statement, which a ROLLBACK would wait for. Does nothing if the connection has gone
 * on to another transaction. Never rejects, even if pg-boss's database role lacks the right to interrupt the connection.
 */
async function cancelStatement(boss: Boss, { pid, began }: Session): Promise<void> {
  const sql = `select pg_cancel_backend(pid) from pg_stat_activity
    where pid = $1 and extract(epoch from xact_start)::text = $2 and state = 'active' and query !~* '^rollback'`;
  await boss
    .getDb()
    .executeSql(sql, [pid, began])
    .catch(() => {});
}
