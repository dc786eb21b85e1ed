import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { DurableEventListener } from 'listener-support/durable';
import { Order } from './service.mjs';
import { until, world } from './support.mjs';

test('with a longer heartbeat, a listener that blocks the event loop for 13 s is called once, and succeeds', async (t) => {
  const { launch, start, count } = await world(t);
  await launch(['mail'], { BLOCK_MS: '13000', OPTIONS: '{ "heartbeat": 30, "retryLimit": 1 }' }).ready();
  await start().then(({ context, transactions }) =>
    transactions.execute(() => context.publishEvent(new Order('order'))),
  );
  await until(() => count("pgboss.job where state = 'completed'"), 60);
  assert.deepEqual([await count('begun'), await count('pgboss.job')], [1, 1]);
});

test('100 slots do not fetch for each event, and a burst still fills them all', async (t) => {
  const { boss, context, transactions, durable } = await (await world(t)).start();
  let [running, open] = [0];
  const opened = new Promise((resolve) => (open = resolve));
  await durable.addListener('mail', Order, ({ data }) => data && (running++, opened), { concurrency: 100 });
  const { mock } = t.mock.method(boss.getDb(), 'executeSql');
  for (let i = 0; i < 30; i++)
    await transactions.execute(() => context.publishEvent(new Order(false))).then(() => sleep(100));
  const statements = mock.calls.filter((call) => call.arguments[0].includes("'mail'")).length;
  t.diagnostic(`${statements} statements for 30 events`);
  assert.ok(statements >= 30 && statements <= 150);

  await transactions.execute(() => Array.from({ length: 150 }, () => context.publishEvent(new Order(true))));
  await until(() => running === 100).finally(open);
  await durable.whenIdle();
  assert.equal(running, 150);
});

test('after pg-boss has stopped, close still waits for a running call, and gives it up', async (t) => {
  const { boss, context, transactions, durable } = await (await world(t)).start();
  let called;
  await durable.addListener('mail', Order, () => new Promise(() => (called = true)));
  await transactions.execute(() => context.publishEvent(new Order(1)));
  await until(() => called);
  await boss.stop({ graceful: false });
  await assert.rejects(context.close({ timeout: 50 }), { name: 'TimeoutError', message: /mail on Order/ });
});

test('after pg-boss has been started again, an object can be registered again', async (t) => {
  const { boss, context, transactions, durable } = await (await world(t)).start();
  const heard = [];
  class Mailer {
    send({ data }) {
      heard.push(data);
    }
  }
  DurableEventListener('mail', Order)(Mailer.prototype, 'send', {});
  const mailer = new Mailer();
  const first = await durable.register(mailer);
  await boss.stop();
  await boss.start();
  const second = await durable.register(mailer);
  await transactions.execute(() => context.publishEvent(new Order(1)));
  await durable.whenIdle();
  assert.deepEqual([heard, first.active, second.active], [[1], false, true]);
});
