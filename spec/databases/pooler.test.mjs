// Each template on PostgreSQL behind PgBouncer in transaction mode, where a client's next transaction gets another session.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { inspect } from 'node:util';
import { sql } from 'drizzle-orm';
import pg from 'pg';
import { fromDrizzle, PgBoss } from 'pg-boss';
import { startPgBouncer } from '../../.build/pgbouncer.mjs';
import { createDatabase } from '../../.build/postgres.mjs';
import { CELLS } from './libraries.mjs';
import { load } from '../consumer/support.js';

const { ApplicationContext } = load('listener-support/application');
const { DurableEvents } = load('listener-support/durable');
const { addTransactionalListener } = load('listener-support/transaction');

const [CLIENT_CONNECTIONS, SERVER_CONNECTIONS] = [5, 3];
const NESTED = { propagation: 'NESTED' };
const LIMIT = { timeout: 60_000 };
const fail = () => Promise.reject(new Error('no'));
const ignore = () => {};
const upTo = (count) => Array.from({ length: count }, (_, id) => id);
const sorted = (ids) => ids.toSorted((a, b) => a - b);
const isEven = (id) => id % 2 === 0;

const behindPooler = await startPgBouncer(SERVER_CONNECTIONS);

/** Connects a cell to a new database through the pooler. What was committed is read past the pooler and the library. */
async function openPooled(t, cell) {
  const { url, drop } = await createDatabase();
  const direct = new pg.Client(url);
  await direct.connect();
  await direct.query('create table orders (id int unique deferrable initially deferred)');
  const library = await cell.connect({ connectionString: behindPooler(url), max: CLIENT_CONNECTIONS });
  const context = new ApplicationContext();
  t.after(async () => {
    await context.close();
    await Promise.all([library.close(), direct.end()]);
    await drop();
  });

  const heard = { AFTER_COMMIT: [], AFTER_ROLLBACK: [] };
  for (const phase of Object.keys(heard))
    addTransactionalListener(context, Number, (id) => heard[phase].push(id), { phase });
  const insert = (tx, id) => library.query(tx, `insert into orders values (${id})`);
  const rows = async () => (await direct.query('select id from orders order by id')).rows.map(({ id }) => id);

  /** Runs `work(tx, id)` for each id, in a transaction each and five at a time. Tells what each party takes to be so. */
  async function executeEach(ids, work, optionsOf = ignore) {
    const [waiting, resolved, errors] = [ids.values(), [], []];
    const takeTurns = async () => {
      for (const id of waiting) {
        await library.transactions
          .execute((tx) => work(tx, id), optionsOf(id))
          .then(
            () => resolved.push(id),
            (error) => errors.push(inspect(error, { depth: 5 })),
          );
      }
    };
    await Promise.all(upTo(CLIENT_CONNECTIONS).map(takeTurns));
    const [committed, rolledBack] = Object.values(heard).map(sorted);
    return { outcome: { resolved: sorted(resolved), committed, rolledBack, rows: await rows() }, errors };
  }

  const place = (tx, id) => (context.publishEvent(id), insert(tx, id));
  return { ...library, url, direct, context, insert, place, rows, executeEach };
}

/** The outcome in which `execute`, the listeners and the database agree. */
const agreed = (committed, rolledBack = []) => ({ resolved: committed, committed, rolledBack, rows: committed });

for (const cell of CELLS.filter(({ database }) => database === 'PostgreSQL')) {
  describe(`${cell.name}, behind PgBouncer`, () => {
    const it = (title, action) => test(title, LIMIT, async (t) => action(await openPooled(t, cell)));

    it('commits every execute that resolves', async ({ executeEach, place }) => {
      assert.deepEqual(await executeEach(upTo(100), place), { outcome: agreed(upTo(100)), errors: [] });
    });

    for (const [title, spoil, expected] of [
      ['work that throws', fail, /^Error: no/],
      ['an SQL error', ({ query }, tx) => query(tx, 'select 1/0'), /division by zero/],
      ['a swallowed SQL error', ({ query }, tx) => query(tx, 'select 1/0').catch(ignore), /transaction is aborted/],
      ['a refused commit', ({ insert }, tx, id) => insert(tx, id), /duplicate key|unique ?constraint/i],
    ]) {
      it(`rolls back after ${title}, and commits the transactions beside it`, async (library) => {
        const [ids, fails] = [upTo(30), (id) => id % 3 === 1];
        const { outcome, errors } = await library.executeEach(ids, async (tx, id) => {
          await library.place(tx, id);
          if (fails(id)) await spoil(library, tx, id);
        });
        const sound = ids.filter((id) => !fails(id));
        assert.deepEqual(outcome, agreed(sound, ids.filter(fails)));
        for (const error of errors) assert.match(error, expected);
      });
    }

    it('rolls a NESTED part back alone', async ({ executeEach, transactions, place, query }) => {
      const { outcome, errors } = await executeEach(upTo(20), async (tx, id) => {
        await transactions.execute((part) => place(part, id), NESTED);
        const spoiled = (part) => place(part, 100 + id).then(() => (isEven(id) ? fail() : query(part, 'select 1/0')));
        await assert.rejects(transactions.execute(spoiled, NESTED));
        await place(tx, 20 + id);
      });
      const undone = upTo(20).map((id) => 100 + id);
      assert.deepEqual([outcome, errors], [{ ...agreed(upTo(40), undone), resolved: upTo(20) }, []]);
    });

    if (cell.library === 'Drizzle') {
      it("rolls Drizzle's own savepoint back alone", async ({ executeEach, insert, place, query }) => {
        const result = await executeEach(upTo(20), async (tx, id) => {
          const spoiled = (own) => insert(own, 100 + id).then(() => (isEven(id) ? fail() : query(own, 'select 1/0')));
          await assert.rejects(tx.transaction(spoiled));
          await tx.transaction((own) => place(own, id));
        });
        assert.deepEqual(result, { outcome: agreed(upTo(20)), errors: [] });
      });
    }

    it('gives each transaction its own isolation', async ({ executeEach, place, query }) => {
      const isolationOf = (id) => ['SERIALIZABLE', undefined, 'REPEATABLE READ', undefined][id % 4];
      const levels = [];
      const work = async (tx, id) => {
        [{ level: levels[id] }] = await query(tx, "select current_setting('transaction_isolation') as level");
        await place(tx, id);
      };
      const result = await executeEach(upTo(20), work, (id) => ({ isolation: isolationOf(id) }));
      const asked = upTo(20).map((id) => isolationOf(id)?.toLowerCase() ?? 'read committed');
      assert.deepEqual([result, levels], [{ outcome: agreed(upTo(20)), errors: [] }, asked]);
    });

    if (cell.driver.startsWith('postgres.js')) {
      it('has the row of every job that a transactional listener completed', async (library) => {
        const { url, direct, context, transactions, insert, rows } = library;
        const boss = await new PgBoss({ connectionString: url, schedule: false }).start();
        try {
          const db = (tx) => fromDrizzle(tx, sql);
          const durable = new DurableEvents(context, { boss, transactions, db, source: '/shop' });
          durable.externalize(Number, { type: 'n', encode: Number, decode: Number });
          const book = (id) => insert(transactions.current, id);
          await durable.addListener('book', Number, book, { transactional: true, concurrency: CLIENT_CONNECTIONS });
          await transactions.execute(() => upTo(100).forEach((id) => context.publishEvent(id)));
          await durable.whenIdle();
          const jobs = await direct.query("select state, count(*)::int from pgboss.job where name = 'book' group by 1");
          assert.deepEqual([jobs.rows, await rows()], [[{ state: 'completed', count: 100 }], upTo(100)]);
        } finally {
          await context.close().finally(() => boss.stop());
        }
      });
    }
  });
}
