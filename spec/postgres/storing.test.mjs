import assert from 'node:assert/strict';
import { test } from 'node:test';
import { SUPPRESS_EVENT_EXCEPTIONS } from 'listener-support';
import { ApplicationContext, ApplicationEvent } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { addTransactionalListener } from 'listener-support/transaction';
import { db, formOf, Order } from './service.mjs';
import { until, world } from './support.mjs';

/** A service whose name `mail` exists, but has no worker. */
async function storing(t, options) {
  const all = await world(t);
  const service = await all.start(options);
  (await service.durable.addListener('mail', Order, () => {})).dispose();
  await service.durable.close();
  const stored = async () =>
    (await all.rows("select data from pgboss.job where name = 'mail' order by created_on")).map(
      ({ data }) => data.data,
    );
  return { ...all, ...service, stored, publish: (data) => service.context.publishEvent(new Order(data)) };
}
const fail = () => Promise.reject(new Error('no'));

test('an event is stored, as it was at the publish, if and only if its transaction commits', async (t) => {
  const { transactions, publish, stored } = await storing(t);
  await assert.rejects(transactions.execute(() => fail(publish('rolled back'))));
  await transactions.execute(async () => {
    const data = { state: 'published', absent: undefined };
    publish(data);
    data.state = 'changed';
    await assert.rejects(transactions.execute(() => fail(publish('savepoint')), { propagation: 'NESTED' }));
    assert.deepEqual(await stored(), []);
  });
  assert.deepEqual(await stored(), [{ state: 'published' }]);
});

test('refuses the publish of an externalized event outside a transaction', async (t) => {
  const { boss, transactions, stored } = await storing(t);
  const context = new ApplicationContext({ exceptionHandler: SUPPRESS_EVENT_EXCEPTIONS });
  const durable = new DurableEvents(context, { boss, transactions, db, source: '/shop' });
  durable.externalize(Order, formOf('shop.order'));
  assert.throws(() => context.publishEvent(new Order(1)), /Order was published outside .* TransactionTemplate/);
  context.publishEvent('not externalized');
  await transactions.execute(() => context.publishEvent(new Order(2)));
  await context.close();
  assert.deepEqual(await stored(), [2]);
});

test('a publish that cannot be stored never passes in silence, whatever the handler', async (t) => {
  const { context, transactions, publish, rows, count, failures } = await storing(t, {
    exceptionHandler: SUPPRESS_EVENT_EXCEPTIONS,
  });
  await rows("alter table pgboss.job add check (name <> 'mail')");
  await assert.rejects(
    transactions.execute((client) => client.query("insert into orders values ('a')").then(() => publish(1))),
    { code: '23514' },
  );
  await assert.rejects(context.publishEventAsync(new Order(2)), /outside any transaction/);
  await context.whenIdle();
  assert.deepEqual([await count('orders'), failures.length], [0, 0]);
});

test('a publish that is refused rolls its transaction back, even if its error is swallowed', async (t) => {
  const { context, transactions, publish, stored, count } = await storing(t, { maxPending: 5, queueNested: true });
  const child = new ApplicationContext({ parent: context });
  addTransactionalListener(context, Order, () => {});
  context.addApplicationListener(Number, (n) => (n === 256 ? publish('too deep') : context.publishEvent(n + 1)));
  const overflow = () => assert.throws(() => [1, 2, 3, 4, 5, 6].forEach(publish), /maxPending/);
  const concurrently = (n) => context.publishEventAsync(new Order(n), { concurrent: true });
  const rollsBack = (message, action) =>
    assert.rejects(
      transactions.execute((client) => client.query("insert into orders values ('a')").then(action)),
      { name: 'UnexpectedRollbackException', message },
    );
  await rollsBack(/maxPending/, overflow);
  await rollsBack(/maxPending/, () => assert.rejects(Promise.all([1, 2, 3, 4, 5, 6].map(concurrently))));
  await rollsBack(/fire each other/, () => assert.throws(() => context.publishEvent(1), { name: 'EventCycleError' }));

  await transactions.execute(async () => {
    await child.publishEventAsync(new Order('kept'));
    await assert.rejects(transactions.execute(overflow, { propagation: 'NESTED' }));
  });
  await context.close();
  for (const each of [context, child])
    await rollsBack(/stores shop.order events is closed/, () => assert.throws(() => each.publishEvent(new Order(1))));
  child.publishEvent('not externalized');
  assert.deepEqual([await count('orders'), await stored()], [0, ['kept']]);
});

test('what JSON cannot keep fails the publish with its path, and rolls back even if that is swallowed', async (t) => {
  const { transactions, publish, stored, count } = await storing(t, { exceptionHandler: SUPPRESS_EVENT_EXCEPTIONS });
  const cycle = { list: [] };
  cycle.list.push(cycle);
  const nest = (depth, wrap) => Array.from({ length: depth }).reduce(wrap, 1);
  const cases = [
    [cycle, /data\.list\[0\] closes a cycle/],
    [{ total: 1n }, /data\.total is a BigInt/],
    [{ 'unit price': [NaN] }, /data\["unit price"\]\[0\] is NaN/],
    [[-0], /data\[0\] is -0/],
    [{ a: -Infinity }, /data\.a is -Infinity/],
    [{ a: new Map() }, /data\.a is an instance of Map/],
    [{ a: new Date() }, /data\.a is an instance of Date/],
    [{ toJSON() {} }, /data\.toJSON is a function/],
    [[1, undefined], /data\[1\] is undefined/],
    [Object.assign([], { extra: 1 }), /data\.extra is a property of an array/],
    [{ [Symbol()]: 1 }, /data is an object with a symbol key/],
    [undefined, /data is undefined/],
    [nest(101, (inner) => [inner]), /data(\[0\])+.* is nested more than 100 deep/],
    [{ text: 'é'.repeat(2 ** 19) }, /data\.text takes it past 1 MiB/],
    [nest(60, (inner) => [inner, inner]), /takes it past 1 MiB/],
  ];
  for (const [data, message] of cases) {
    const work = async (client) => {
      await client.query("insert into orders values ('a')");
      assert.throws(() => publish(data), message);
    };
    await assert.rejects(transactions.execute(work), { name: 'UnexpectedRollbackException' });
  }
  assert.deepEqual([await count('orders'), await stored()], [0, []]);
  await transactions.execute(() => [nest(100, (inner) => [inner]), 'x'.repeat(2 ** 20 - 2)].forEach(publish));
  assert.equal((await stored()).length, 2);
});

test('an event is stored once, under its nearest class, for the names of that class and those above', async (t) => {
  const { start, rows } = await world(t);
  const { context, transactions, durable } = await start();
  class Express extends Order {}
  class Overnight extends Express {}
  class Sale extends ApplicationEvent {}
  class Paid extends Sale {}
  class Refunded extends Paid {}
  const heard = [];
  const listen = (name, Class) =>
    durable.addListener(name, Class, (event) => heard.push(`${name} ${event.constructor.name}`));
  await listen('orders', Order);
  durable.externalize(Express, formOf('shop.express', Express));
  await listen('express', Express);
  durable.externalize(Refunded, { type: 'shop.refunded', encode: () => null, decode: () => new Refunded('shop') });
  durable.externalize(Sale, { type: 'shop.sale', encode: () => null, decode: () => new Sale('shop') });
  await listen('events', Sale);
  durable.externalize(Paid, { type: 'shop.paid', encode: () => null, decode: async () => new Paid('shop') });

  for (const event of [new Order(1), new Overnight(2), new Paid('shop'), 'not externalized'])
    await transactions.execute(() => context.publishEvent(event));
  await until(() => heard.length === 4);
  assert.deepEqual(heard.sort(), ['events Paid', 'express Express', 'orders Express', 'orders Order']);
  assert.equal((await rows('select id from pgboss.job')).length, 4);
});

test('a wrong argument is a TypeError that says what will do', async (t) => {
  const { boss, transactions, durable } = await (await world(t)).start();
  const create = (changes) =>
    new DurableEvents(new ApplicationContext(), { boss, transactions, db, source: '/shop', ...changes });
  const add = (name, options) => durable.addListener(name, Order, () => {}, options);
  class Other {}
  const cases = [
    ...['', 'a b', "o'clock", 'mail.dead', 'é', '__pgboss__x', 7].map((name) => [
      () => add(name),
      /letters, digits and _ - \. \/ .*\.dead/,
    ]),
    [() => add('constructor'), /no member of Object.prototype/],
    [() => add('mail', { concurrency: -1 }), /concurrency to be an integer from 0/],
    [() => add('mail', { retryDelay: 0.5 }), /retryDelay, in seconds, to be an integer/],
    [() => durable.addListener('mail', Order, {}), /onApplicationEvent/],
    [() => durable.addListener('mail', Other, () => {}), /Call externalize before addListener/],
    [() => durable.externalize(Order, formOf('another')), /Order is already externalized as shop.order/],
    [() => durable.externalize(Other, formOf('shop.order')), /Use each class and each type once/],
    [() => durable.externalize(Other, formOf('')), /type to be/],
    [() => durable.externalize(Other, { type: 'other', encode() {} }), /decode to be of type function/],
    [() => durable.getFailed('mail', { limit: 0 }), /limit to be a positive integer/],
    [() => create({ boss: {} }), /a started PgBoss/],
    [() => create({ transactions: undefined }), /a TransactionTemplate/],
    [() => create({ db: undefined }), /fromKnex/],
    [() => create({ db: 'knex' }), /fromKnex/],
    [() => create({ source: 'my shop' }), /a URI reference/],
  ];
  for (const [action, message] of cases) await assert.rejects(async () => action(), { name: 'TypeError', message });
  for (const method of ['getFailed', 'resubmit', 'retire'])
    await assert.rejects(durable[method]('mial'), /No listener named mial/);
});
