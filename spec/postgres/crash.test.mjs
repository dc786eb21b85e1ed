import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Order } from './service.mjs';
import { until, world } from './support.mjs';

test('through 24 SIGKILLs, every committed event reaches every name, and none that rolled back', async (t) => {
  const { launch, count, assertAllHeard } = await world(t);
  let seed = 14;
  const random = (limit) => (seed = (seed * 48271) % 2147483647) % limit;
  const roles = [['mail', 'audit'], ['mail', 'audit'], ['publish'], ['publish']];
  await launch(roles[0]).ready();
  const processes = roles.map((each) => launch(each));
  await until(async () => (await count('heard')) > 0);

  for (let kills = 0; kills < 24; kills++) {
    const victim = random(roles.length);
    // One in four may die while it is still setting up.
    if (random(4) > 0) await processes[victim].ready();
    await sleep(random(500));
    await processes[victim].kill();
    processes[victim] = launch(roles[victim]);
  }
  await Promise.all(processes.slice(2).map(({ kill }) => kill()));

  await assertAllHeard(['mail', 'audit'], 60);
  const [orders, begun, heard] = await Promise.all(['orders', 'begun', 'heard'].map((table) => count(table)));
  t.diagnostic(`${orders} orders; ${begun - heard} calls were cut short`);
  assert.ok(orders > 100);
});

test("a dead worker's event is taken over within 30 seconds", async (t) => {
  const { launch, start, count } = await world(t);
  const stuck = launch(['mail'], { CALL_MS: '600000' });
  await stuck.ready();
  await start().then(({ context, transactions }) =>
    transactions.execute(() => context.publishEvent(new Order('order'))),
  );
  await until(() => count('begun'));
  await stuck.kill();
  const since = Date.now();
  launch(['mail']);
  await until(() => count('heard'), 30);
  t.diagnostic(`after ${Date.now() - since} ms`);
});

test('through 20 SIGKILLs in the middle of batches, no committed event is lost, and none that rolled back is heard', async (t) => {
  const { launch, start, count, assertAllHeard } = await world(t);
  const env = { OPTIONS: JSON.stringify({ batchSize: 25, concurrency: 2, retryDelay: 0 }), CALL_MS: '15' };
  let worker = launch(['mail'], env);
  await worker.ready();
  const { context, transactions } = await start();
  const publishAll = (ids) =>
    transactions.execute(async (client) => {
      await client.query('insert into orders select unnest($1::text[])', [ids]);
      for (const id of ids) context.publishEvent(new Order(id));
      if (ids[0].startsWith('doomed')) throw new Error('refused');
    });
  const idsOf = (prefix) => Array.from({ length: 50 }, (_, n) => `${prefix} ${n}`);

  let unsettled = 0;
  for (let kills = 0; kills < 20; kills++) {
    await assert.rejects(publishAll(idsOf(`doomed ${kills}`)));
    await publishAll(idsOf(`order ${kills}`));
    await until(async () => (await count('heard where pid = $1', worker.pid)) > kills % 5);
    await worker.kill();
    // Heard by the dead worker, and yet not complete: it was killed within a batch.
    const inBatch = "pgboss.job where state = 'active' and data->>'data' in (select id from heard where pid = $1)";
    if ((await count(inBatch, worker.pid)) > 0) unsettled++;
    worker = launch(['mail'], env);
  }
  await assertAllHeard(['mail'], 90);
  await until(async () => (await count("pgboss.job where state < 'completed'")) === 0, 60);
  t.diagnostic(`${unsettled} kills fell within a batch`);
  assert.ok(unsettled >= 10);
});
