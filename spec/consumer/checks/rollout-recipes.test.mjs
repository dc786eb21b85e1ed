// What the manual advises for running a service: an alert, a reminder, database roles, and a new event class.
import assert from 'node:assert/strict';
import { randomUUID } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import pg from 'pg';
import { createDatabase } from '../../../.build/postgres.mjs';
import { importFromManual, INSTALLED, load } from '../support.js';

const { ApplicationContext } = load('listener-support/application');
const { DurableEvents } = load('listener-support/durable');
const { pgTransactions } = load('listener-support/transaction');

class Cart {
  constructor(cart) {
    this.cart = cart;
  }
}
const formOf = (Class, type) => ({ type, encode: ({ cart }) => cart, decode: (cart) => new Class(cart) });

async function database(t) {
  const { url, drop } = await createDatabase();
  const pool = new pg.Pool({ connectionString: url });
  const transactions = pgTransactions(pool);
  const contexts = [];
  t.after(async () => {
    for (const context of contexts) await context.close();
    await pool.end();
    await drop();
  });
  async function service(options = { asyncExceptionHandler() {} }, durableOptions) {
    const context = new ApplicationContext(options);
    const durable = await DurableEvents.start(context, {
      connection: url,
      transactions,
      source: '/shop',
      ...durableOptions,
    });
    durable.externalize(Cart, formOf(Cart, 'cart'));
    contexts.push(context);
    return { context, durable, transactions };
  }
  return { pool, service };
}

test('the alert comes once, at the last attempt, with the tenant', async (t) => {
  t.mock.method(console, 'error', () => {});
  const alerts = [];
  const options = (await importFromManual('durable.md', 'alerting')).alerting((text) => alerts.push(text));
  const { context, transactions, durable } = await (
    await database(t)
  ).service(options, {
    metadata: () => ({ tenant: 'acme' }),
  });
  await durable.addListener('mail', Cart, () => assert.fail('down'), { retryLimit: 2, retryDelay: 0 });
  await transactions.execute(() => context.publishEvent(new Cart(1)));
  await durable.whenIdle();
  const [{ id }] = await durable.getFailed('mail');
  assert.deepEqual(alerts, [`mail gave up on ${id} of acme`]);
});

test('a reminder that is no longer wanted is not sent', async (t) => {
  const { pool, service } = await database(t);
  const { context, transactions, durable } = await service();
  const sent = [];
  await pool.query('create table carts as select id, id = 1 as paid from generate_series(1, 2) id');
  const { remindOfCart } = await importFromManual('durable-reference.md', 'remindOfCart');
  await durable.addListener(
    'remind',
    Cart,
    remindOfCart(pool, (cart) => sent.push(cart)),
  );
  for (const cart of [1, 2]) await transactions.execute(() => context.publishEvent(new Cart(cart)));
  await durable.whenIdle();
  assert.deepEqual(sent, [2]);
});

test("a role publishes, and is a transactional listener's, once it has the manual's grants", async (t) => {
  const { pool, service } = await database(t);
  const { context, transactions, durable } = await service();
  const role = `tenant_${randomUUID().replaceAll('-', '')}`;
  await pool.query(`create role ${role}; create table booked (who text); grant insert on booked to ${role}`);
  const asTenant = (work) => transactions.execute((tx) => tx.query(`set local role ${role}`).then(() => work(tx)));
  const book = (_, { tx }) =>
    tx.query(`set local role ${role}`).then(() => tx.query('insert into booked values (current_user)'));
  const seen = new Set();
  context.addInterceptor((_, proceed) => (seen.add(transactions.current), proceed()));
  await durable.addListener('book', Cart, book, { transactional: true, retryLimit: 0 });
  const publish = () => context.publishEvent(new Cart(1));

  await assert.rejects(asTenant(publish), /permission denied for schema pgboss/);
  await transactions.execute(publish);
  await durable.whenIdle();
  assert.match((await durable.getFailed('book'))[0].error, /permission denied for schema pgboss/);

  const [, grants] = readFileSync(join(INSTALLED, 'docs/durable-reference.md'), 'utf8').match(/^```sql\n([^]*?)^```/m);
  await pool.query(grants.replaceAll('tenant', role));
  await asTenant(publish);
  await durable.whenIdle();
  assert.deepEqual([(await pool.query('select who from booked')).rows, [...seen]], [[{ who: role }], [undefined]]);
  await pool.query(`drop owned by ${role}; drop role ${role}`);
});

test('an old worker fails an event of a new class, which a new worker gets once it is resubmitted', async (t) => {
  class GiftCart extends Cart {}
  const { service } = await database(t);
  const [oldWorker, web, newWorker] = [await service(), await service(), await service()];
  const heard = [];
  const listen = ({ durable }, options) =>
    durable.addListener('mail', Cart, (event) => heard.push(event), { retryLimit: 1, retryDelay: 0, ...options });
  for (const { durable } of [web, newWorker]) durable.externalize(GiftCart, formOf(GiftCart, 'gift'));
  await listen(oldWorker);
  await listen(web, { concurrency: 0 });
  await web.transactions.execute(() => web.context.publishEvent(new GiftCart(1)));
  await oldWorker.durable.whenIdle();
  await oldWorker.durable.close();
  assert.match((await web.durable.getFailed('mail'))[0].error, /knows no event type gift/);

  await listen(newWorker);
  await web.durable.resubmit('mail');
  await newWorker.durable.whenIdle();
  assert.deepEqual(heard, [new GiftCart(1)]);
});
