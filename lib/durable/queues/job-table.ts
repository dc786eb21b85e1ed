// The SQL on pg-boss's tables. It only reads, and asks what pg-boss's API cannot: its counts are up to a minute old and
// lack the oldest job, and it lists no job without its data, which may be 1 MiB each.
import type { Boss, Db } from './boss.js';

/** The open jobs of one queue. */
export interface JobCounts {
  readonly name: string;
  readonly waiting: number;
  readonly running: number;
  readonly oldestWaitingSeconds: number;
}

/** A dead letter without its data. */
export interface DeadLetterHead {
  readonly id: string;
  readonly createdOn: Date;
  /** The CloudEvent's. */
  readonly time: string | null;
}

/** Counts the open jobs of those queues, of which the first must exist. A queue that has none is left out. */
export function countJobs(boss: Boss, queues: string[]): Promise<JobCounts[]> {
  const sql = (schema: string): string => `
    select name,
      (count(*) filter (where state < 'active'))::int as waiting,
      (count(*) filter (where state = 'active'))::int as running,
      coalesce(extract(epoch from ${schema}.job_now() - min(greatest(created_on, start_after))
        filter (where state < 'active' and start_after <= ${schema}.job_now())), 0)::float8 as "oldestWaitingSeconds"
    from ${schema}.job where name = any($1::text[]) and state < 'completed' group by name`;
  return select(boss, queues[0]!, sql, [queues]);
}

/** The settings that each of those jobs has kept from its queue, as `insert` takes them. `retryLimit` is what is left of it. */
export function settingsOfJobs(boss: Boss, queue: string, ids: string[]): Promise<{ id: string }[]> {
  const sql = (schema: string): string => `
    select id, retry_limit - retry_count as "retryLimit", retry_delay as "retryDelay", retry_backoff as "retryBackoff",
      retry_delay_max as "retryDelayMax", expire_seconds as "expireInSeconds", heartbeat_seconds as "heartbeatSeconds"
    from ${schema}.job where name = $1 and id = any($2::uuid[])`;
  return select(boss, queue, sql, [queue, ids]);
}

/** The first dead letters of a queue, in order of failing. */
export function listHeads(boss: Boss, queue: string, limit: number): Promise<DeadLetterHead[]> {
  const sql = (schema: string): string => `
    select id, created_on as "createdOn", left(data->>'time', 64) as time
    from (select * from ${schema}.job where name = $1 and state < 'active' order by created_on, id limit $2) first`;
  return select(boss, queue, sql, [queue, limit]);
}

/** The job ids of a queue's dead letters, in order of failing: of all, or of those that `getFailed` gives these ids. */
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
  return (await select<{ id: string }>(boss, queue, sql, [queue, ids])).map(({ id }) => id);
}

async function select<Row>(
  boss: Boss,
  queue: string,
  sql: (schema: string) => string,
  values: unknown[],
): Promise<Row[]> {
  return (await boss.getDb().executeSql(sql(await schemaOf(boss, queue)), values)).rows as Row[];
}

/** pg-boss does not tell its schema, so it is read off a statement that is never sent. */
async function schemaOf(boss: Boss, queue: string): Promise<string> {
  let schema: string | undefined;
  const db: Db = {
    async executeSql(text) {
      schema = /\bFROM\s+("[^"]+"|\w+)\./.exec(text)?.[1];
      return { rows: [] };
    },
  };
  await boss.findJobs(queue, { db });
  if (schema === undefined) throw new Error('This version of pg-boss is not understood. Use 12.40, or a later 12.');
  return schema;
}
