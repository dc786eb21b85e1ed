// Holds every use of pg-boss beyond its documented calls, and checks the shape of every answer that passes through a
// driver. spec/consumer/checks/pg-boss.test.mjs is the contract. `npm run test:latest` runs it on the newest pg-boss.
//
// The SQL here only reads, and only what pg-boss's API cannot give. The API's counts are up to a minute old and lack
// the oldest job. The API also lists jobs only with their data, which may be 1 MiB each, and
// with the types that the program's global parsers give.
import type { Boss, Db, InTransaction, Job } from './boss.js';

/**
 * How many seconds a waiting or failed job is kept. pg-boss has no setting for ever, and this is nearly its longest.
 * The value also identifies a listener's dead-letter queue, so it must not change.
 */
export const RETENTION = 67 * 366 * 86_400;
/** The most jobs, and the most characters of their data, in one statement. */
const MAX_JOBS = 1000;
const MAX_CHARACTERS = 8_000_000;

/** For each column of an answer, the `typeof` of its values. A `?` also allows `null`. */
type Shape<Row> = Record<keyof Row, `${'string' | 'number' | 'boolean'}${'' | '?'}`>;

/** The open jobs of one queue. */
export interface JobCounts {
  readonly name: string;
  readonly waiting: number;
  readonly retrying: number;
  readonly running: number;
  readonly oldestWaitingSeconds: number;
}

/** A job's own settings. `retryLimit` is the number of retries that the job has left. */
export interface JobSettings {
  readonly id: string;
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

/** A job in a dead-letter queue. */
export interface DeadLetter extends Omit<DeadLetterHead, 'time'> {
  readonly data: unknown;
  readonly sourceOutput: unknown;
}

/** A job to store. It may also have pg-boss's options for a job. */
export interface NewJob {
  readonly id: string;
  readonly data: object;
  /** The length of the data as JSON, if it is known. */
  readonly characters?: number;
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
  const answer = await boss.complete(queue, attempts, output, { db });
  const count = affectedBy('complete', answer);
  if (count === 0 || count === jobs.length) return count === 0 ? [] : jobs;
  // A driver that does not parse arrays gives `settled` as text.
  const settled: unknown = Reflect.get(answer, 'settled');
  const ours = Array.isArray(settled) ? jobs.filter(({ id }) => settled.includes(id)) : [];
  return ours.length === count ? ours : notUnderstood('complete');
}

/** A fetched job with its data parsed, as the program may have told its driver to leave `jsonb` as text. */
export function readJob(job: Job): Job {
  try {
    return typeof job.data === 'string' ? { ...job, data: JSON.parse(job.data) } : job;
  } catch {
    // The driver has parsed it, and another program's data is a string.
    return job;
  }
}

/**
 * Stores each job, unless the queue has its id, as when two stores write one publish. `db` must be a transaction, as
 * many jobs take several statements.
 */
export async function insertAll(boss: Boss, queue: string, jobs: Iterable<NewJob>, db: Db): Promise<void> {
  for (const some of inStatements(jobs)) {
    const dropped = await insert(boss, queue, some, db);
    if (dropped.length > 0) await insertWithKeys(boss, queue, dropped, db);
  }
}

/**
 * Stores jobs that a queue's policy would drop, as a policy limits only the jobs that share a key. Other jobs get no
 * key, because pg-boss would sort them by it. Returns the jobs whose ids the queue already has.
 */
export function insertWithKeys(boss: Boss, queue: string, jobs: NewJob[], db: Db): Promise<NewJob[]> {
  const keyed = jobs.map((job) => ({ ...job, singletonKey: job.id }));
  return insert(boss, queue, keyed, db);
}

/** Returns the jobs that pg-boss has dropped. It answers `null` if it has stored nothing. */
async function insert(boss: Boss, queue: string, jobs: NewJob[], db: Db): Promise<NewJob[]> {
  const options = { db, returnId: true };
  const kept = jobs.map((job) => ({ retentionSeconds: RETENTION, ...job }));
  const ids = await boss.insert(queue, kept, options);
  if (ids !== null && !Array.isArray(ids)) notUnderstood('insert');
  if (ids?.length === jobs.length) return [];
  const stored = new Set(ids);
  return jobs.filter(({ id }) => !stored.has(id));
}

function* inStatements(jobs: Iterable<NewJob>): Iterable<NewJob[]> {
  let some: NewJob[] = [];
  let total = 0;
  for (const { characters, ...job } of jobs) {
    total += characters ?? JSON.stringify(job.data).length;
    if (some.push(job) < MAX_JOBS && total < MAX_CHARACTERS) continue;
    yield some;
    [some, total] = [[], 0];
  }
  if (some.length > 0) yield some;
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
 *
 * A retry overwrites `start_after`, so a job that has failed counts from its creation, or from its event's `dueat`.
 */
export function countJobs(boss: Boss, queues: string[]): Promise<JobCounts[]> {
  const sql = (schema: string): string => `
    select name, coalesce(sum(jobs) filter (where batch is null), 0)::int as waiting,
      coalesce(sum(jobs) filter (where batch is not null), 0)::int as running, sum(retrying)::int as retrying,
      coalesce(extract(epoch from ${schema}.job_now() - min(due) filter (where batch is null or jobs > 1)), 0)::float8
        as "oldestWaitingSeconds"
    from (
      select name, case when state = 'active' then coalesce(started_on, created_on) end as batch, count(*) as jobs,
        count(*) filter (where state = 'retry' or case when state = 'created' and priority > 0
          then data->>'earlierattempts' like '% ' || id end) as retrying,
        min(due) filter (where due <= ${schema}.job_now() and (state < 'active' or due < created_on)) as due
      from ${schema}.job, lateral (select case
        when state = 'retry' then greatest(created_on, to_timestamp(substring(data->>'dueat' from '^[0-9]{1,15}$')::float8 / 1000))
        when priority > 0 then start_after else greatest(start_after, created_on) end as due) since
      where name = any($1::text[]) and state < 'completed' group by 1, 2
    ) batches group by name`;
  return select<JobCounts>(boss, queues[0]!, sql, [queues], {
    ...{ name: 'string', waiting: 'number', retrying: 'number' },
    ...{ running: 'number', oldestWaitingSeconds: 'number' },
  });
}

/** The settings of each of those jobs that still exists. */
export function settingsOfJobs(boss: Boss, queue: string, ids: string[]): Promise<JobSettings[]> {
  const sql = (schema: string): string => `
    select id, priority, singleton_key as "singletonKey", ${milliseconds('start_after')} as due,
      retry_limit - retry_count as "retryLimit", retry_delay as "retryDelay", retry_backoff as "retryBackoff",
      retry_delay_max as "retryDelayMax"
    from ${schema}.job where name = $1 and id = any($2::uuid[])`;
  return select<JobSettings>(boss, queue, sql, [queue, ids], {
    ...{ id: 'string', priority: 'number', singletonKey: 'string?', due: 'number' },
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

/** Those of the dead letters that still exist, in the order of `ids`. */
export async function loadDeadLetters(boss: Boss, queue: string, ids: string[]): Promise<DeadLetter[]> {
  const sql = (schema: string): string => `
    select id, ${milliseconds('created_on')} as "createdOn", coalesce(data::text, 'null') as data,
      coalesce(source_output::text, 'null') as output
    from ${schema}.job join unnest($2::uuid[]) with ordinality given (id, place) using (id)
    where name = $1 and state < 'active' order by place`;
  type Row = { id: string; createdOn: number; data: string; output: string };
  const shape = { id: 'string', createdOn: 'number', data: 'string', output: 'string' } as const;
  const rows = await select<Row>(boss, queue, sql, [queue, ids], shape);
  return rows.map(({ data, output, ...head }) => ({
    ...head,
    data: JSON.parse(data),
    sourceOutput: JSON.parse(output),
  }));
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
