// Holds every use of pg-boss beyond its documented calls, and checks the shape of every answer that passes through a
// driver. spec/consumer/checks/pg-boss.test.js is the contract. `npm run test:latest` runs it on the newest pg-boss.
//
// The SQL here only reads, and only what pg-boss's API cannot give. The API's counts are up to a minute old and lack
// the oldest job. The API also lists jobs only with their data, which may be 1 MiB each.
import type { Boss, Db, InTransaction, Job } from './boss.js';

/** For each column of an answer, the `typeof` of its values. A `?` also allows `null`. */
type Shape<Row> = Record<keyof Row, `${'string' | 'number' | 'boolean'}${'' | '?'}`>;

/** The open jobs of one queue. */
export interface JobCounts {
  readonly name: string;
  readonly waiting: number;
  readonly running: number;
  readonly oldestWaitingSeconds: number;
}

/** A job's own settings. `retryLimit` is the number of retries that the job has left. */
export interface JobSettings {
  readonly id: string;
  readonly policy: string | null;
  readonly priority: number;
  readonly singletonKey: string | null;
  /** When the job became due, in milliseconds. */
  readonly due: number;
  readonly retryLimit: number;
  readonly retryDelay: number;
  readonly retryBackoff: boolean;
  readonly retryDelayMax: number | null;
}

/** A dead letter without its data. */
export interface DeadLetterHead {
  readonly id: string;
  /** When it failed, in milliseconds. */
  readonly createdOn: number;
  /** The CloudEvent's `time`. */
  readonly time: string | null;
}

/** A transaction on pg-boss's own pool. */
interface TransactionHandle {
  readonly db: Db;
  commit(): Promise<unknown>;
  rollback(): Promise<unknown>;
}

/** Completes the attempts in the transaction of `db`. Returns the jobs that no other worker had taken over. */
export async function complete(
  boss: Boss,
  queue: string,
  jobs: readonly Job[],
  db: Db,
  output: object | null = null,
): Promise<readonly Job[]> {
  const attempts = jobs.map(({ id, retryCount }) => ({ id, retryCount }));
  const answer = await boss.complete!(queue, attempts, output, { db });
  const count = affectedBy('complete', answer);
  if (count === 0 || count === jobs.length) return count === 0 ? [] : jobs;
  // A driver that does not parse arrays gives `settled` as text.
  const settled: unknown = Reflect.get(answer, 'settled');
  const ours = Array.isArray(settled) ? jobs.filter(({ id }) => settled.includes(id)) : [];
  return ours.length === count ? ours : notUnderstood('complete');
}

/** Stores all the jobs, or throws. A queue's policy can make pg-boss drop a job without an error. */
export async function insertAll(
  boss: Boss,
  queue: string,
  jobs: { id: string; data: object }[],
  db: Db,
): Promise<void> {
  const options = { db, returnId: true };
  const ids = await boss.insert(queue, jobs, options);
  // pg-boss answers `null` if it stored nothing. `undefined` comes from a program's own wrapper of `insert`.
  if (ids === undefined || (Array.isArray(ids) && ids.length === jobs.length)) return;
  throw new Error(`pg-boss has not stored all of ${jobs.length} jobs in ${queue}. That queue's policy may forbid it.`);
}

/** Deletes those jobs, and gives their number. */
export async function deleteJobs(boss: Boss, queue: string, ids: string[]): Promise<number> {
  return ids.length === 0 ? 0 : affectedBy('deleteJob', await boss.deleteJob(queue, ids));
}

/** Runs work in a transaction on pg-boss's own pool. Uses `fallback` if pg-boss has no pool, as on PGlite. */
export async function inTransactionOf(
  boss: Boss,
  fallback: InTransaction,
  work: (db: Db) => Promise<void>,
): Promise<void> {
  const own: Db & { beginTransaction?(): Promise<TransactionHandle> } = boss.getDb();
  if (typeof own.beginTransaction !== 'function') return fallback(work);
  const transaction = await own.beginTransaction();
  try {
    await work(transaction.db);
    await transaction.commit();
  } catch (error) {
    await transaction.rollback();
    throw error;
  }
}

/**
 * The listener names that are subscribed to a type. Only `publish` looks them up on a given connection.
 * `getSubscriptions` needs a second connection, and would wait for ever on PGlite. So this calls `publish`, keeps the
 * rows of its query, and gives it an empty answer so that it stores nothing.
 */
export async function subscribersOf(boss: Boss, type: string, db: Db): Promise<string[]> {
  const answers: unknown[] = [];
  const executeSql: Db['executeSql'] = async (text, values) => {
    answers.push(await db.executeSql(text, values));
    return { rows: [] };
  };
  await boss.publish(type, {}, { db: { executeSql } });
  if (answers.length !== 1) notUnderstood('publish');
  return rowsOf<{ name: string }>('publish', answers[0], { name: 'string' }).map(({ name }) => name);
}

/**
 * Counts the open jobs of the queues. The first queue must exist. A queue with no open jobs is left out.
 *
 * A job that was handed back has a priority, and was due before it was created. Such a job counts for
 * `oldestWaitingSeconds` even while it is active in a batch with other jobs. Otherwise a listener that hangs could
 * fetch and hand back the same events for ever, unnoticed.
 */
export function countJobs(boss: Boss, queues: string[]): Promise<JobCounts[]> {
  const sql = (schema: string): string => `
    select name, coalesce(sum(jobs) filter (where batch is null), 0)::int as waiting,
      coalesce(sum(jobs) filter (where batch is not null), 0)::int as running,
      coalesce(extract(epoch from ${schema}.job_now() - min(due) filter (where batch is null or jobs > 1)), 0)::float8
        as "oldestWaitingSeconds"
    from (
      select name, case when state = 'active' then coalesce(started_on, created_on) end as batch, count(*) as jobs,
        min(due) filter (where due <= ${schema}.job_now() and (state < 'active' or due < created_on)) as due
      from ${schema}.job, lateral (select case when priority > 0 then start_after else greatest(start_after, created_on) end as due) since
      where name = any($1::text[]) and state < 'completed' group by 1, 2
    ) batches group by name`;
  const shape = { name: 'string', waiting: 'number', running: 'number', oldestWaitingSeconds: 'number' } as const;
  return select<JobCounts>(boss, queues[0]!, sql, [queues], shape);
}

/** The settings of each of those jobs that still exists. */
export function settingsOfJobs(boss: Boss, queue: string, ids: string[]): Promise<JobSettings[]> {
  const sql = (schema: string): string => `
    select id, policy, priority, singleton_key as "singletonKey", ${milliseconds('start_after')} as due,
      retry_limit - retry_count as "retryLimit", retry_delay as "retryDelay", retry_backoff as "retryBackoff",
      retry_delay_max as "retryDelayMax"
    from ${schema}.job where name = $1 and id = any($2::uuid[])`;
  return select<JobSettings>(boss, queue, sql, [queue, ids], {
    ...{ id: 'string', policy: 'string?', priority: 'number', singletonKey: 'string?', due: 'number' },
    ...{ retryLimit: 'number', retryDelay: 'number', retryBackoff: 'boolean', retryDelayMax: 'number?' },
  });
}

/** The first dead letters of a queue, in order of failing. */
export function listHeads(boss: Boss, queue: string, limit: number): Promise<DeadLetterHead[]> {
  const sql = (schema: string): string => `
    select id, ${milliseconds('created_on')} as "createdOn", left(data->>'time', 64) as time
    from (select * from ${schema}.job where name = $1 and state < 'active' order by created_on, id limit $2) first`;
  return select<DeadLetterHead>(boss, queue, sql, [queue, limit], {
    id: 'string',
    createdOn: 'number',
    time: 'string?',
  });
}

/** The job ids of a queue's dead letters, in order of failing. `eventIds` filters by the ids that `getFailed` gives. */
export async function findJobIds(
  boss: Boss,
  queue: string,
  eventIds: readonly string[] | undefined,
): Promise<string[]> {
  const sql = (schema: string): string => `
    select id from ${schema}.job where name = $1 and state < 'active' and ($2::text[] is null
      or case when jsonb_typeof(data->'id') = 'string' then data->>'id' else id::text end = any($2::text[]))
    order by created_on, id`;
  // PostgreSQL refuses U+0000, so no stored id has one.
  const ids = eventIds?.filter((id) => !id.includes('\0')) ?? null;
  return (await select<{ id: string }>(boss, queue, sql, [queue, ids], { id: 'string' })).map(({ id }) => id);
}

function milliseconds(column: string): string {
  return `floor(extract(epoch from ${column}) * 1000)::float8`;
}

async function select<Row>(
  boss: Boss,
  queue: string,
  sql: (schema: string) => string,
  values: unknown[],
  shape: Shape<Row>,
): Promise<Row[]> {
  return rowsOf('a query of its jobs', await boss.getDb().executeSql(sql(await schemaOf(boss, queue)), values), shape);
}

/** pg-boss does not expose its schema, so the name is read from an unsent statement, which must name exactly one. */
async function schemaOf(boss: Boss, queue: string): Promise<string> {
  const schemas = new Set<string>();
  const executeSql: Db['executeSql'] = async (text) => {
    for (const [, schema] of text.matchAll(/\bFROM\s+("[^"]+"|\w+)\./g)) schemas.add(schema!);
    return { rows: [] };
  };
  await boss.findJobs(queue, { db: { executeSql } });
  return schemas.size === 1 ? [...schemas][0]! : notUnderstood('findJobs');
}

/** Checks each row. A driver may give a number as text, or as a `bigint`. */
function rowsOf<Row>(question: string, answer: unknown, shape: Shape<Row>): Row[] {
  const { rows } = Object(answer) as { rows?: unknown };
  const read = (value: unknown, type: string): unknown => {
    if (value === null ? type.endsWith('?') : type.startsWith(typeof value)) return value;
    return type.startsWith('number') && /^-?\d+(\.\d+)?$/.test(String(value)) ? Number(value) : notUnderstood(question);
  };
  const columns = Object.entries<string>(shape);
  return (Array.isArray(rows) ? rows : notUnderstood(question)).map(
    (row) => Object.fromEntries(columns.map(([column, type]) => [column, read(Object(row)[column], type)])) as Row,
  );
}

function affectedBy(question: string, answer: unknown): number {
  const { affected } = Object(answer) as { affected?: unknown };
  return typeof affected === 'number' && affected >= 0 ? affected : notUnderstood(question);
}

function notUnderstood(question: string): never {
  throw new Error(
    `The answer of pg-boss to ${question} is not understood. Use pg-boss 12.40 or a later 12, and a db whose executeSql ` +
      'resolves to { rows }, with the names and types that pg gives.',
  );
}
