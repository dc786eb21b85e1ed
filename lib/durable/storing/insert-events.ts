// Writing events through the connection of a transaction.
import { refuse, warnOnce } from '../../core/extension.js';
import { toCloudEvent, type EventParts } from '../format/cloud-event.js';
import { subscribersOf } from '../queues/adapter.js';
import type { Boss, Db } from '../queues/boss.js';

/** The most events, and the most characters of their data, in one statement. */
const MAX_EVENTS = 1000;
const MAX_CHARACTERS = 8_000_000;

/** A transaction that needs no `db` option, such as a transaction of pg, PGlite or TypeORM. */
export interface Queryable {
  query(text: string, values: never): PromiseLike<unknown>;
}

/** The default `db`. TypeORM's `query` returns a bare array of rows, which is wrapped here. */
export function fromQueryable(tx: unknown): Db {
  if (typeof (tx as Queryable | undefined)?.query !== 'function') {
    refuse("a transaction with query(text, values), or the option db, such as pg-boss's fromKnex", tx);
  }
  return {
    async executeSql(text, values) {
      const result = await (tx as Queryable).query(text, values as never);
      return Array.isArray(result) ? { rows: result } : (result as { rows: unknown[] });
    },
  };
}

/**
 * Stores each event once for every listener name that is subscribed to one of the event's types. Superclass types
 * count, because a name whose process does not know a subclass is subscribed only to the superclass.
 */
export async function insertEvents(events: readonly EventParts[], boss: Boss, connection: Db): Promise<void> {
  if (typeof connection?.executeSql !== 'function') refuse('db(tx) to return an object with executeSql', connection);
  let last: Promise<unknown> | undefined;
  const db: Db = { executeSql: (text, values) => (last = connection.executeSql(text, values)) };
  try {
    for (const [name, due] of await byName(events, boss, db)) {
      for (const jobs of inStatements(due)) await boss.insert(name, jobs, { db });
    }
  } catch (error) {
    // pg-boss may replace an SQL error with its own. A `begin` that retries needs the driver's error, with its code.
    await last;
    throw error;
  }
}

async function byName(events: readonly EventParts[], boss: Boss, db: Db): Promise<Map<string, EventParts[]>> {
  const subscribers = new Map<string, string[]>();
  const due = new Map<string, EventParts[]>();
  for (const encoded of events) {
    for (const type of encoded.types)
      if (!subscribers.has(type)) subscribers.set(type, await subscribersOf(boss, type, db));
    const names = new Set(encoded.types.flatMap((type) => subscribers.get(type)!));
    if (names.size === 0) {
      warnOnce(
        `An event of the type ${encoded.types[0]} was stored for no listener name, and is lost. Start its listener once ` +
          'before you publish. If that listens for a base class, externalize the base class in every process.',
      );
    }
    for (const name of names) {
      if (!due.has(name)) due.set(name, []);
      due.get(name)!.push(encoded);
    }
  }
  return due;
}

function* inStatements(events: EventParts[]): Iterable<{ id: string; data: object }[]> {
  for (let next = 0; next < events.length;) {
    const jobs = [];
    for (let characters = 0; next < events.length && jobs.length < MAX_EVENTS && characters < MAX_CHARACTERS; next++) {
      const event = events[next]!;
      // An absolute time, as pg-boss would count a delay from the BEGIN.
      const startAfter = event.due === undefined ? undefined : new Date(event.due).toISOString();
      jobs.push({ id: event.id, data: toCloudEvent(event), ...(startAfter && { startAfter }) });
      characters += event.json.length + (event.metadata?.length ?? 0);
    }
    yield jobs;
  }
}
