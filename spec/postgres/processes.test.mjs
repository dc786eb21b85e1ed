import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { test } from 'node:test';
import { inProject } from '../../.build/compile.mjs';
import { Order } from './service.mjs';
import { until, world } from './support.mjs';

test('three processes that start together share one name without repeats, and another name gets all', async (t) => {
  const { launch, start, count, rows } = await world(t);
  const workers = [['mail'], ['mail'], ['mail', 'audit']].map((roles) => launch(roles));
  await Promise.all(workers.map(({ ready }) => ready()));
  const { context, transactions } = await start();
  await transactions.execute(() => Array.from({ length: 200 }, (_, n) => context.publishEvent(new Order(n))));
  await until(async () => (await count('heard')) >= 400);
  await Promise.all(workers.map(({ stop }) => stop()));

  const sql =
    'select name, count(*)::int calls, count(distinct id)::int events, count(distinct pid)::int processes from begun group by 1 order by 1';
  assert.deepEqual(await rows(sql), [
    { name: 'audit', calls: 200, events: 200, processes: 1 },
    { name: 'mail', calls: 200, events: 200, processes: 3 },
  ]);
});

test('closing waits for a running call, and then nothing holds the process open', async (t) => {
  const { launch, start, count } = await world(t);
  const worker = launch(['mail'], { CALL_MS: '1500' });
  await worker.ready();
  await start().then(({ context, transactions }) =>
    transactions.execute(() => context.publishEvent(new Order('order'))),
  );
  await until(() => count('begun'));
  await worker.stop();
  assert.deepEqual([await count('heard'), await count("pgboss.job where state = 'completed'")], [1, 1]);
});

test('the outbox example prints the same on a server, and leaves nothing there', async (t) => {
  const { url, count } = await world(t);
  const options = { env: { ...process.env, DATABASE_URL: url }, encoding: 'utf8', timeout: 60_000 };
  const { status, stdout, stderr } = spawnSync(process.execPath, [inProject('.build/example.mjs'), 'outbox'], options);
  assert.deepEqual([status, stderr, stdout], [0, '', readFileSync(inProject('spec/examples/outbox.txt'), 'utf8')]);
  assert.equal(await count("pg_namespace where nspname like 'listener%'"), 0);
});
