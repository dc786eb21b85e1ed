// The contract with pg-boss: what /durable's adapter takes from it, on drivers whose answers differ.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { dirname, join } from 'node:path';
import { describe, test } from 'node:test';
import { sql } from 'drizzle-orm';
import { drizzle } from 'drizzle-orm/postgres-js';
import { fromDrizzle, PgBoss } from 'pg-boss';
import postgres from 'postgres-3';
import { createDatabase } from '../../../.build/postgres.mjs';
import { load } from '../support.js';

const { ApplicationContext } = load('listener-support/application');
const { DurableEvents } = load('listener-support/durable');
const { drizzleTransactions } = load('listener-support/transaction');
const adapter = () => load(join(dirname(load.resolve('listener-support/durable')), 'queues/adapter.js'));

const NOT_UNDERSTOOD = /is not understood/;
const newJobs = (length) => Array.from({ length }, (_, n) => ({ id: randomUUID(), data: { id: `e${n}`, time: 't' } }));

async function open(t, schema) {
  const { url, drop } = await createDatabase();
  const boss = await new PgBoss({ connectionString: url, schema, schedule: false, supervise: false }).start();
  const client = postgres(url, { fetch_types: false, onnotice() {} });
  t.after(() => Promise.all([boss.stop(), client.end()]).then(drop));
  return { boss, client, db: boss.getDb() };
}

for (const schema of ['pgboss', '"Odd name"']) {
  describe(`in the schema ${schema}`, () => {
    const it = (title, action) =>
      test(title, async (t) => {
        const all = await open(t, schema);
        await all.boss.createQueue('mail', { retryLimit: 7, retryDelay: 3 });
        await action({ ...all, ...adapter() });
      });

    it('complete ends only the attempts that are still ours', async ({ boss, db, complete, insertAll }) => {
      await insertAll(boss, 'mail', newJobs(3), db);
      const [lost, ...ours] = await boss.fetch('mail', { batchSize: 3 });
      await boss.fail('mail', lost.id);
      assert.deepEqual(await complete(boss, 'mail', [lost], db), []);
      assert.deepEqual(await complete(boss, 'mail', [lost, ...ours], db), ours);
    });

    it('subscribersOf asks on our connection, and stores nothing', async ({ boss, db, subscribersOf }) => {
      await boss.subscribe('order', 'mail');
      assert.deepEqual(
        [await subscribersOf(boss, 'order', db), await subscribersOf(boss, 'other', db)],
        [['mail'], []],
      );
      assert.deepEqual(await boss.findJobs('mail'), []);
    });

    it('insertAll stores what a policy would drop, and each id once', async ({ boss, insertAll, inTransactionOf }) => {
      await boss.createQueue('short', { policy: 'short' });
      const insert = (jobs) => inTransactionOf(boss, assert.fail, (db) => insertAll(boss, 'short', jobs, db));
      const jobs = newJobs(2);
      await insert(jobs);
      jobs.push(...newJobs(1));
      await insert(jobs);
      assert.deepEqual((await boss.findJobs('short')).map(({ id }) => id).sort(), jobs.map(({ id }) => id).sort());
    });

    it('the job table has the columns that are read', async (all) => {
      const { boss, db, insertAll, countJobs, settingsOfJobs, listHeads, loadDeadLetters, findJobIds, deleteJobs } =
        all;
      const [{ id }] = newJobs(1);
      const due = Date.now() - 100_000;
      await insertAll(
        boss,
        'mail',
        [{ ...newJobs(1)[0], id, priority: 5, startAfter: new Date(due).toISOString() }],
        db,
      );
      const [{ oldestWaitingSeconds, ...counts }] = await countJobs(boss, ['mail']);
      assert.deepEqual(
        [counts, Math.floor(oldestWaitingSeconds / 100)],
        [{ name: 'mail', waiting: 1, retrying: 0, running: 0 }, 1],
      );
      const retries = { retryLimit: 7, retryDelay: 3, retryBackoff: false, retryDelayMax: null };
      assert.deepEqual(await settingsOfJobs(boss, 'mail', [id]), [
        { id, priority: 5, singletonKey: null, due, ...retries },
      ]);
      assert.deepEqual(
        (await listHeads(boss, 'mail', 5)).map(({ time }) => time),
        ['t'],
      );
      const [{ data, sourceOutput }] = await loadDeadLetters(boss, 'mail', [id]);
      assert.deepEqual([data, sourceOutput], [{ id: 'e0', time: 't' }, null]);
      assert.deepEqual([await findJobIds(boss, 'mail', ['e0']), await deleteJobs(boss, 'mail', [id])], [[id], 1]);
    });

    it('the backoff doubles 15 times, with up to as much again at random', async ({ boss, db, insertAll }) => {
      await insertAll(boss, 'mail', [{ ...newJobs(1)[0], retryLimit: 99, retryBackoff: true }], db);
      const [{ id }] = await boss.fetch('mail');
      await db.executeSql(`update ${schema}.job set retry_count = 20`);
      await boss.fail('mail', id);
      const delay = ((await boss.findJobs('mail'))[0].startAfter - Date.now()) / 1000 / 3;
      assert.ok(delay > 2 ** 15 - 10 && delay <= 2 ** 16, String(delay));
    });
  });
}

test('an answer of another shape fails loudly', async (t) => {
  const { boss } = await open(t, 'pgboss');
  const { complete, subscribersOf, countJobs } = adapter();
  await boss.createQueue('mail');
  const answering = (rows) => ({ executeSql: async () => ({ rows }) });
  const jobs = newJobs(2).map((job) => ({ ...job, retryCount: 0 }));
  await assert.rejects(complete(boss, 'mail', jobs, answering([{ COUNT: 2 }])), NOT_UNDERSTOOD);
  await assert.rejects(complete(boss, 'mail', jobs, answering([{ count: 1, ids: `{${jobs[0].id}}` }])), NOT_UNDERSTOOD);
  await assert.rejects(subscribersOf(boss, 'order', answering([['mail']])), NOT_UNDERSTOOD);
  await assert.rejects(subscribersOf({ publish: async () => {} }, 'order', answering([])), NOT_UNDERSTOOD);
  await assert.rejects(countJobs({ findJobs: async () => [], getDb: () => answering([]) }, ['mail']), NOT_UNDERSTOOD);
});

test('on a driver that parses no arrays, a worker commits only while the event is its own', async (t) => {
  const { boss, client } = await open(t, 'pgboss');
  await client`create table heard (id int)`;
  const transactions = drizzleTransactions(drizzle(client));
  const failures = [];
  const context = new ApplicationContext({ asyncExceptionHandler: ({ message }) => failures.push(message) });
  const durable = new DurableEvents(context, { boss, transactions, source: '/shop', db: (tx) => fromDrizzle(tx, sql) });
  durable.externalize(Number, { type: 'order', encode: (id) => id, decode: (id) => id });
  const listener = async (id, delivery) => {
    await transactions.current.execute(`insert into heard values (${id})`);
    if (id === 1) await boss.fail('mail', delivery.id);
  };
  await durable.addListener('mail', Number, listener, { transactional: true, retryLimit: 0 });
  for (const id of [1, 2]) await transactions.execute(() => context.publishEvent(id));
  await durable.whenIdle();
  await context.close();
  assert.deepEqual([...(await client`select id from heard`)], [{ id: 2 }]);
  assert.deepEqual(failures, ['Another worker has taken this event over, so this call rolls back.']);
});
