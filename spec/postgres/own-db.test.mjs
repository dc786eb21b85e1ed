// Storing through a template made by hand. An order commits with its event, or not at all.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ApplicationContext } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { TransactionTemplate } from 'listener-support/transaction';
import { formOf, Order } from './service.mjs';
import { world } from './support.mjs';

/** A service whose `tx` is what `txOf` makes of a client of pg. */
async function open(t, txOf, options) {
  const context = new ApplicationContext();
  t.after(() => context.close());
  const { start, count } = await world(t);
  const { pool, boss } = await start();
  let client;
  const transactions = new TransactionTemplate(async (work) => {
    client = await pool.connect();
    try {
      await client.query('begin');
      await work(txOf(client));
      await client.query('commit');
    } catch (error) {
      await client.query('rollback');
      throw error;
    } finally {
      client.release();
    }
  });
  const durable = new DurableEvents(context, { boss, transactions, source: '/shop', ...options });
  durable.externalize(Order, formOf('shop.order'));
  await durable.addListener('mail', Order, assert.fail, { concurrency: 0 });
  const place = (id) =>
    transactions.execute(async () => {
      await client.query('insert into orders values ($1)', [id]);
      context.publishEvent(new Order(id));
    });
  return { place, stored: async () => [await count('orders'), await count('pgboss.job')] };
}

for (const [answer, txOf] of Object.entries({
  '{ rows }': (client) => client,
  'a bare array': (client) => ({ query: async (...args) => (await client.query(...args)).rows }),
})) {
  test(`a tx whose query answers with ${answer} needs no option db`, async (t) => {
    const { place, stored } = await open(t, txOf);
    await place('first');
    assert.deepEqual(await stored(), [1, 1]);
    // The constraint is deferred, so the commit fails after the event has been written.
    await assert.rejects(place('first'), { code: '23505' });
    assert.deepEqual(await stored(), [1, 1]);
  });
}

const answering = (change) => (client) => ({ executeSql: (...args) => client.query(...args).then(change) });
const inCapitals = (row) => Object.fromEntries(Object.entries(row).map(([key, value]) => [key.toUpperCase(), value]));

for (const [mistake, db, message] of [
  ['has no executeSql', (client) => client, /db\(tx\) to return an object with executeSql/],
  ['answers with a bare array', answering(({ rows }) => rows), /is not understood.*resolves to \{ rows \}/],
  [
    'renames the columns',
    answering(({ rows }) => ({ rows: rows.map(inCapitals) })),
    /is not understood.*the names and types/,
  ],
]) {
  test(`a db that ${mistake} is refused, and the order rolls back`, async (t) => {
    const { place, stored } = await open(t, (client) => client, { db });
    await assert.rejects(place('first'), message);
    assert.deepEqual(await stored(), [0, 0]);
  });
}
