// Writing events through the connection of a transaction.
import { refuse } from '../../base/index.js';
import { sqlStatesOf } from '../../transaction/extension.js';
import { toCloudEvent, type EventParts } from '../format/cloud-event.js';
import { insertAll, subscribersOf, type NewJob } from '../queues/adapter.js';
import type { Boss, Db } from '../queues/boss.js';
import { wasRetired } from '../queues/listener-queue.js';

const UNDEFINED_TABLE = '42P01';

/** The default `db`, as for a transaction of pg, PGlite or TypeORM. TypeORM's `query` returns a bare array of rows. */
export function fromQueryable(tx: unknown): Db {
  const queryable = tx as { query(text: string, values?: unknown[]): PromiseLike<unknown> } | undefined;
  if (typeof queryable?.query !== 'function') {
    refuse("a transaction with query(text, values), or the option db, such as pg-boss's fromKnex", tx);
  }
  return {
    async executeSql(text, values) {
      const result = await queryable.query(text, values);
      return Array.isArray(result) ? { rows: result } : (result as { rows: unknown[] });
    },
  };
}

/**
 * Stores each event once for every listener name that is subscribed to one of the event's types. Superclass types
 * count, because a name whose process does not know a subclass is subscribed only to the superclass. `prepare` runs first.
 *
 * @throws {Error} if no name wants an event, unless a name that did has been retired.
 */
export async function insertEvents(
  events: readonly EventParts[],
  boss: Boss,
  connection: Db,
  prepare: (db: Db) => Promise<void>,
): Promise<void> {
  if (typeof connection?.executeSql !== 'function') refuse('db(tx) to return an object with executeSql', connection);
  let last: Promise<unknown> | undefined;
  const db: Db = { executeSql: (text, values) => (last = connection.executeSql(text, values)) };
  try {
    await prepare(db);
    for (const [name, due] of await byName(events, boss, db)) await insertAll(boss, name, jobsOf(due), db);
  } catch (error) {
    // pg-boss may replace an SQL error with its own. A `begin` that retries needs the driver's error, with its code.
    await Promise.resolve(last).catch(explainMissingTable);
    throw error;
  }
}

function explainMissingTable(cause: unknown): never {
  if (!sqlStatesOf(cause).includes(UNDEFINED_TABLE)) throw cause;
  throw new Error(
    "The transaction's database lacks pg-boss's tables, so the event cannot be stored. Give DurableEvents a connection, " +
      'or a boss, on the same database as transactions.',
    { cause },
  );
}

async function byName(events: readonly EventParts[], boss: Boss, db: Db): Promise<Map<string, EventParts[]>> {
  const subscribers = new Map<string, string[]>();
  const due = new Map<string, EventParts[]>();
  // The events of one class share their array of types, so this runs once for each class.
  const namesOf = new Map<readonly string[], Set<string>>();
  for (const types of new Set(events.map((event) => event.types))) {
    for (const type of types) if (!subscribers.has(type)) subscribers.set(type, await subscribersOf(boss, type, db));
    const names = new Set(types.flatMap((type) => subscribers.get(type)!));
    if (names.size === 0) await checkRetired(types, boss, db);
    for (const name of names) due.set(name, []);
    namesOf.set(types, names);
  }
  for (const event of events) for (const name of namesOf.get(event.types)!) due.get(name)!.push(event);
  return due;
}

async function checkRetired(types: readonly string[], boss: Boss, db: Db): Promise<void> {
  for (const type of types) if (await wasRetired(boss, type, db)) return;
  throw new Error(
    `No listener name is subscribed to the type ${types[0]}, so its event would be lost. Await addListener before you ` +
      'publish, with concurrency: 0 if another process does the work. If the listener is for a base class, externalize ' +
      'that class here too. If version 1 has retired the last name, add that name and retire it again.',
  );
}

function* jobsOf(events: EventParts[]): Iterable<NewJob> {
  for (const event of events) {
    const { id, json, metadata = '', due } = event;
    // An absolute time, as pg-boss would count a delay from the BEGIN.
    const options = due !== undefined && { startAfter: new Date(due).toISOString() };
    yield { id, data: toCloudEvent(event), characters: json.length + metadata.length, ...options };
  }
}
