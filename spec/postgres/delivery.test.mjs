import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { test } from 'node:test';
import { ApplicationContext } from 'listener-support/application';
import { formOf, Order } from './service.mjs';
import { nextMillisecond } from '../support/until.mjs';
import { until, world } from './support.mjs';

const failedOf = (durable, count) => until(() => durable.getFailed('mail').then((all) => all.length === count && all));

test('a listener that always throws holds up no other event; two resubmits deliver its event once', async (t) => {
  const { start, count } = await world(t);
  const [one, two] = [await start(), await start()];
  const calls = [];
  let broken = true;
  const listener = ({ data }, { id, attempt }) => {
    calls.push({ data, id, attempt });
    if (data === 'bad' && broken) throw new Error(`attempt ${attempt} \0\ud800`);
  };
  await one.durable.addListener('mail', Order, listener, { retryLimit: 1 });
  for (const data of ['bad', 'good']) await two.transactions.execute(() => two.context.publishEvent(new Order(data)));

  const [failed] = await failedOf(two.durable, 1);
  assert.deepEqual(
    calls.map(({ data, attempt }) => `${data} ${attempt}`),
    ['bad 1', 'good 1', 'bad 2'],
  );
  assert.deepEqual(failed, {
    id: calls[0].id,
    type: 'shop.order',
    time: failed.time,
    data: 'bad',
    error: 'attempt 2 \uFFFD\uFFFD',
  });
  assert.equal(one.failures.length, 2);

  broken = false;
  assert.deepEqual((await Promise.all([one, two].map(({ durable }) => durable.resubmit('mail')))).sort(), [0, 1]);
  await until(async () => (await count("pgboss.job where state < 'completed'")) === 0);
  assert.deepEqual(calls.slice(3), [{ data: 'bad', id: failed.id, attempt: 1 }]);
});

test('getFailed gives the oldest first, up to its limit', async (t) => {
  const { context, transactions, durable } = await (await world(t)).start();
  await durable.addListener('mail', Order, ({ data }) => failedOf(durable, 2 - data).then(() => Promise.reject(data)), {
    retryLimit: 0,
    concurrency: 3,
  });
  for (const n of [0, 1, 2]) await transactions.execute(() => context.publishEvent(new Order(n))).then(nextMillisecond);
  await failedOf(durable, 3);
  assert.deepEqual(
    (await durable.getFailed('mail', { limit: 2 })).map(({ error }) => error),
    ['0', '1'],
  );
});

test('a rolling upgrade keeps an unknown type, data that decode refuses, and a job that is no event', async (t) => {
  const { start } = await world(t);
  const [old, upgraded] = [await start(), await start()];
  class Express extends Order {}
  class Gift extends Order {}
  old.durable.externalize(Gift, { ...formOf('shop.gift'), decode: () => Promise.reject(new Error('refused')) });
  upgraded.durable.externalize(Gift, formOf('shop.gift', Gift));
  upgraded.durable.externalize(Express, formOf('shop.express', Express));
  await old.durable.addListener('mail', Order, assert.fail, { retryLimit: 0 });
  for (const event of [new Express(1), new Gift(2)])
    await upgraded.transactions.execute(() => upgraded.context.publishEvent(event)).then(nextMillisecond);
  await old.boss.send('mail', { foreign: true });

  const failed = await failedOf(old.durable, 3);
  assert.match(failed.map(({ error }) => error).join(), /knows no event type shop.express.*refused.*no CloudEvent/);
  assert.deepEqual(
    failed.map(({ data }) => data),
    [1, 2, { foreign: true }],
  );
  await old.durable.close();
  const heard = [];
  await upgraded.durable.addListener('mail', Order, (event) => heard.push(event), { retryLimit: 0 });
  assert.equal(await upgraded.durable.resubmit('mail'), 3);
  await until(() => heard.length === 2);
  assert.deepEqual(
    heard.sort((a, b) => a.data - b.data),
    [new Express(1), new Gift(2)],
  );
});

test('a listener runs outside the transaction and the async context in which it was added, and republishes nothing', async (t) => {
  const { context, transactions, durable } = await (await world(t)).start();
  const store = new AsyncLocalStorage();
  const seen = [];
  context.addApplicationListener(Order, () => seen.push('context'));
  const listener = {
    onApplicationEvent: (_, { signal }) => seen.push([store.getStore(), transactions.current, signal.aborted]),
  };
  await store.run('red', () =>
    transactions.execute(async () => {
      await durable.addListener('mail', Order, listener);
      context.publishEvent(new Order(1));
    }),
  );
  await until(() => seen.length === 2);
  await context.close();
  assert.deepEqual(seen, ['context', [undefined, undefined, false]]);
});

test('dispose stops only the work, and retire only the storing', async (t) => {
  const { start, count } = await world(t);
  const [one, two] = [await start(), await start()];
  const subscription = await one.durable.addListener('mail', Order, assert.fail);
  await new ApplicationContext({ parent: one.context }).close();
  assert.ok(subscription.active);
  const { dispose } = subscription;
  dispose();
  assert.ok(!subscription.active);
  await until(() => one.boss.getWipData().length === 0);
  await one.transactions.execute(() => one.context.publishEvent(new Order(1)));
  await two.durable.retire('mail');
  await one.transactions.execute(() => one.context.publishEvent(new Order(2)));
  await one.durable.whenIdle();
  assert.deepEqual([await count('pgboss.job'), await count("pgboss.job where state = 'created'")], [1, 1]);
});

test('retire outlasts an add that was under way, and a later externalize in another process', async (t) => {
  const { start, count } = await world(t);
  const [one, two] = [await start(), await start()];
  await two.durable.addListener('mail', Order, assert.fail);
  await Promise.all([one.durable.addListener('mail', Order, assert.fail), one.durable.retire('mail')]);
  class Express extends Order {}
  two.durable.externalize(Express, formOf('shop.express', Express));
  await two.transactions.execute(() => two.context.publishEvent(new Express(1)));
  assert.deepEqual([await count("pgboss.subscription where name = 'mail'"), await count('pgboss.job')], [0, 0]);
});

test('getFailed has text for an error with no message, and for a job with fields of the wrong type', async (t) => {
  const { boss, context, transactions, durable } = await (await world(t)).start();
  const errors = [new AggregateError([]), Object.defineProperty(new (class Odd {})(), 'message', { get: assert.fail })];
  await durable.addListener('mail', Order, ({ data }) => Promise.reject(errors[data]), { retryLimit: 0 });
  for (const n of [0, 1]) await transactions.execute(() => context.publishEvent(new Order(n))).then(nextMillisecond);
  await boss.send('mail', { id: 5, type: 5, time: null });
  const [first, second, { id, type, time }] = await failedOf(durable, 3);
  assert.deepEqual([first.error, second.error], ['AggregateError', 'Odd']);
  assert.deepEqual([typeof id, type, typeof time], ['string', '', 'string']);
});

test('close stops a listener that is still being added, and refuses later ones', async (t) => {
  const { boss, durable } = await (await world(t)).start();
  const adding = durable.addListener('mail', Order, () => {}, { concurrency: 3 });
  await durable.close();
  assert.deepEqual([(await adding).active, boss.getWipData().length], [false, 0]);
  await assert.rejects(
    durable.addListener('mail', Order, () => {}),
    /closed/,
  );
});
