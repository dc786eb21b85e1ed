// The option `transactional`: a listener's call, and the record that its event is done, in one transaction.
import { describe, onAbort, type AbortSignalLike } from '../../core/extension.js';
import { databaseOf, executeSupervised, sqlStatesOf, unguardedTemplates } from '../../transaction/extension.js';
import type { TransactionTemplate } from '../../transaction/index.js';
import type { DurableListener } from '../durable-listener.js';
import { complete } from '../queues/adapter.js';
import type { Boss, Db, Job } from '../queues/boss.js';
import { endsWithin } from './ends-within.js';

/** Makes a call whose writes commit only while the job is this worker's. It rolls back as soon as the signal aborts. */
export type CallOnce = (
  target: DurableListener,
  job: Job,
  signal: AbortSignalLike,
  call: () => unknown,
) => Promise<unknown>;

/** The SQLSTATE with which the server ends a transaction that has been silent for too long. */
const SILENT_TOO_LONG = '25P03';
/** A worker that is awake ends its call itself, before the server would end its connection. */
const MARGIN_SECONDS = 5;
/** On PGlite, pg-boss gets no turn until the rollback. */
const TERMINATE_MS = 2000;

/** The server's side of a transaction. */
interface Session {
  readonly pid: number;
  readonly began: string;
}

/** Gives the `CallOnce` of a template. */
export function callingOnce<T>(boss: Boss, transactions: TransactionTemplate<T>, dbOf: (tx: T) => Db): CallOnce {
  // A heartbeat updates the job's row, after which no stricter level could complete it. Not every `begin` takes a level.
  const isolation = databaseOf(transactions) && 'READ COMMITTED';
  const isUnguarded = unguardedTemplates.has(transactions);

  return async ({ name, settings }, job, signal, call) => {
    let session: Session | undefined;
    let unwatch!: () => void;
    const aborted = new Promise<never>((_, reject) => {
      unwatch = onAbort(signal, () => {
        const rollBack = (): void => reject(signal.reason);
        // Nothing but the end of its connection stops a call that has an unguarded tx, so the rollback waits for that.
        if (session && isUnguarded)
          return void endsWithin(TERMINATE_MS, interrupt(boss, session, 'terminate')).then(rollBack);
        rollBack();
        if (session) void interrupt(boss, session, 'cancel');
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
      return call();
    };
    // From its completion on, a worker locks the job's row, and so holds up the takeovers of every name. It may be silent
    // then for as long as at any other time, and no longer.
    const heartbeat = job.heartbeatSeconds ?? settings.heartbeat;
    let finishingSince = Infinity;
    const finish = async (tx: unknown): Promise<void> => {
      const db = dbOf(tx as T);
      finishingSince = Date.now();
      await limitSilence(db, heartbeat);
      const completed = await complete(boss, name, [job], db);
      if (completed.length === 0) throw new Error('Another worker has taken this event over, so this call rolls back.');
      // From here on the job counts as no longer active, which aborts the signal, and must not cancel the COMMIT.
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

/** Most drivers tell only that the connection is gone. Any other answer of the server explains itself. */
function explainSilence(cause: unknown, seconds: number): unknown {
  if (sqlStatesOf(cause).some((state) => state !== SILENT_TOO_LONG)) return cause;
  return new Error(
    `This call did not commit within the heartbeat of ${seconds} s, after which the server ends its transaction. If a ` +
      `listener of this process blocks for so long, raise heartbeat. It failed with ${describe(cause)}`,
    { cause },
  );
}

/** Has the server end the transaction if its worker falls silent, as a paused one does, so that its locks are freed. */
async function limitSilence(db: Db, seconds: number): Promise<Session> {
  const { rows } = await db.executeSql(
    `select pg_backend_pid() as pid, extract(epoch from now())::text as began,
      set_config('idle_in_transaction_session_timeout', '${seconds}s', true) as silence`,
  );
  return rows[0] as Session;
}

/**
 * Cancels the transaction's statement, behind which a ROLLBACK would wait, or terminates its connection. It does nothing
 * once the connection has gone on to another transaction. It never rejects, though another role may lack the right.
 */
async function interrupt(boss: Boss, { pid, began }: Session, how: 'cancel' | 'terminate'): Promise<void> {
  const sql = `select pg_${how}_backend(pid) from pg_stat_activity
    where pid = $1 and extract(epoch from xact_start)::text = $2 
      ${how === 'cancel' ? `and state = 'active' and query !~* '^rollback'` : ''}`;
  await boss
    .getDb()
    .executeSql(sql, [pid, began])
    .catch(() => {});
}
