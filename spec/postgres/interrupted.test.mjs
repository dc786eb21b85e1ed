// A timeout, a close or another program comes between two steps of storing or delivering.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ApplicationContext } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { formOf, Order } from './service.mjs';
import { until, world } from './support.mjs';

class Invoice extends Order {}
const STORE_ONLY = { concurrency: 0 };

function gate() {
  let open;
  return { opened: new Promise((resolve) => (open = resolve)), open };
}

/** A service with those options, and with that form for an `Order`. */
async function open(t, { form, ...options } = {}) {
  const failures = [];
  const context = new ApplicationContext({ asyncExceptionHandler: (error) => failures.push(error.name) });
  t.after(() => context.close());
  const { start, rows, count } = await world(t);
  const { boss, transactions } = await start();
  const durable = new DurableEvents(context, { boss, transactions, source: '/shop', ...options });
  durable.externalize(Order, { ...formOf('shop.order'), ...form });
  const publish = (...ids) => transactions.execute(() => ids.forEach((id) => context.publishEvent(new Order(id))));
  return { boss, context, durable, failures, publish, rows, count };
}

/** The option `db`, whose next statement after `hold()` waits until `release()`. */
function slowDb() {
  const [reached, released] = [gate(), gate()];
  let isHeld = false;
  const db = (tx) => ({
    async executeSql(text, values) {
      if (isHeld) await (reached.open(), released.opened);
      return tx.query(text, values);
    },
  });
  return { db, hold: () => ((isHeld = true), reached.opened), release: released.open };
}

test('an event whose decode outlasts the timeout is not delivered late, and can be resubmitted', async (t) => {
  const decoded = gate();
  const decode = (data) => decoded.opened.then(() => new Order(data));
  const { durable, failures, publish } = await open(t, { form: { decode } });
  const heard = [];
  await durable.addListener('mail', Order, ({ data }) => heard.push(data), { timeout: 1, retryLimit: 0 });
  await publish('slow');
  await until(async () => (await durable.getFailed('mail')).length === 1);
  decoded.open();
  await durable.whenIdle();
  assert.deepEqual([heard, failures], [[], ['TimeoutError']]);

  assert.equal(await durable.resubmit('mail'), 1);
  await durable.whenIdle();
  assert.deepEqual(heard, ['slow']);
});

test('a transactional call that times out while its events are written stores none of them', async (t) => {
  const { db, hold, release } = slowDb();
  const { context, durable, publish, count } = await open(t, { db });
  durable.externalize(Number, { type: 'shop.number', encode: Number, decode: Number });
  await durable.addListener('sum', Number, assert.fail, STORE_ONLY);
  const bill = () => ([1, 2].forEach((n) => context.publishEvent(n)), void hold());
  await durable.addListener('bill', Order, bill, { transactional: true, timeout: 1, retryLimit: 0 });
  await publish('first');
  await until(() => count("pgboss.job where name = 'bill' and state = 'failed'"));
  release();
  await durable.close();
  assert.equal(await count("pgboss.job where name = 'sum'"), 0);
});

test('a close that runs out of time says that events were being stored, and they still commit', async (t) => {
  const { db, hold, release } = slowDb();
  const { durable, publish, count } = await open(t, { db });
  await durable.addListener('mail', Order, assert.fail, STORE_ONLY);
  const held = hold();
  const published = publish('first');
  await held;
  await assert.rejects(durable.close({ timeout: 50 }).finally(release), /the storing of events/);
  await published;
  assert.equal(await count('pgboss.job'), 1);
});

test('a batch hands back its waiting events, but not one that was cancelled meanwhile', async (t) => {
  const { boss, durable, publish, rows } = await open(t);
  const storing = await durable.addListener('mail', Order, assert.fail, STORE_ONLY);
  await publish('a', 'b', 'c', 'd');
  storing.dispose();
  const [heard, ended] = [[], gate()];
  await durable.addListener('mail', Order, ({ data }) => (heard.push(data), ended.opened), { batchSize: 4 });
  await until(() => heard.length > 0);
  const [cancelled, ...others] = await rows(
    "select id, data->>'data' as text from pgboss.job where data->>'data' <> $1 order by 2",
    heard[0],
  );
  await boss.cancel('mail', cancelled.id);
  const closed = durable.close();
  ended.open();
  await closed;

  const waiting = await rows("select data->>'data' as text from pgboss.job where state < 'active' order by 1");
  assert.deepEqual([heard.length, waiting], [1, others.map(({ text }) => ({ text }))]);
});

test("a name that listens for one class is refused for another, and keeps the first one's events", async (t) => {
  const { durable, publish } = await open(t);
  durable.externalize(Invoice, formOf('shop.invoice', Invoice));
  const heard = [];
  const listener = ({ data }) => heard.push(data);
  await durable.addListener('mail', Order, listener);
  for (const classes of [Invoice, [Order, Invoice]])
    await assert.rejects(durable.addListener('mail', classes, listener), /mail already listens for Order/);
  await publish('first');
  await durable.whenIdle();
  assert.deepEqual(heard, ['first']);
});
