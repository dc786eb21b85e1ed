import assert from 'node:assert/strict';
import { execFile } from 'node:child_process';
import { describe, test } from 'node:test';
import { promisify } from 'node:util';
import { startRelay } from '../../.build/relay.mjs';
import { Order, startService } from './service.mjs';
import { until, world } from './support.mjs';

describe('a connection that has fallen silent', () => {
  async function behindRelay(t, settings) {
    const { url, start } = await world(t);
    const relay = await startRelay(url);
    t.after(relay.close);
    const worker = await startService(relay.url, {}, settings);
    const heard = [];
    await worker.durable.addListener('mail', Order, ({ data }) => heard.push(data));
    return { relay, worker, heard, publisher: await start() };
  }

  test('is reported once after 45 seconds, with the remedy', async (t) => {
    const { relay, worker } = await behindRelay(t);
    // The watch counts its own timers of one second, and here each takes a tenth of that.
    const { setTimeout } = globalThis;
    const [release, since] = [relay.hold(), Date.now()];
    t.mock.method(globalThis, 'setTimeout', (action, ms, ...rest) =>
      setTimeout(action, ms === 1000 ? 100 : ms, ...rest),
    );
    await until(() => worker.failures.length > 0, 70);
    assert.ok(Date.now() - since >= 43 * 100);
    release();
    await worker.stop();
    assert.equal(worker.failures.length, 1);
    assert.match(worker.failures[0].message, /not answered a fetch for 45 s.* is now replaced.* query_timeout/);
  });

  test('is replaced, with that remedy', async (t) => {
    const { relay, worker, heard, publisher } = await behindRelay(t, { query_timeout: 1500, keepAlive: true });
    relay.silenceOpenConnections();
    await publisher.transactions.execute(() => publisher.context.publishEvent(new Order(1)));
    await until(() => heard.length > 0);
    await worker.context.close();
    relay.close();
    await worker.stop();
    assert.deepEqual([heard, worker.failures], [[1], []]);
  });
});

test("a listener has no request's context, and what it leaves on its signal is collected", async (t) => {
  const { url } = await world(t);
  const { stdout } = await promisify(execFile)(process.execPath, ['--expose-gc', 'leaks.mjs', url]);
  const [seen, megabytes] = JSON.parse(stdout);
  assert.deepEqual(seen, ['undefined']);
  assert.ok(megabytes < 5, `${megabytes} MB`);
});

test('several processes open one new name at once', async (t) => {
  const { launch, count } = await world(t);
  await Promise.all([1, 2, 3, 4].map(() => launch(['mail', 'audit']).ready()));
  assert.equal(await count("pgboss.queue where name ~ '^(mail|audit)'"), 4);
});

test('through closes and kills while events are handed back, none is lost or gets more retries than its limit', async (t) => {
  const { launch, start, rows, count, assertAllHeard } = await world(t);
  const env = {
    OPTIONS: JSON.stringify({ batchSize: 20, concurrency: 1, retryDelay: 0, retryLimit: 12 }),
    CALL_MS: '60',
  };
  const { context, transactions, durable } = await start();
  await durable.addListener('mail', Order, () => {}, JSON.parse(env.OPTIONS)).then(({ dispose }) => dispose());
  await durable.close();
  const ids = Array.from({ length: 200 }, (_, n) => `order ${n}`);
  await transactions.execute(async (client) => {
    await client.query('insert into orders select unnest($1::text[])', [ids]);
    for (const id of ids) context.publishEvent(new Order(id));
  });
  // Holds each handing back between its completing and its inserting, for long enough to be killed there.
  await rows(
    `create function linger() returns trigger language plpgsql as 'begin perform pg_sleep(0.4); return null; end'`,
  );
  await rows(`create trigger linger before insert on pgboss.job_common for each statement execute function linger()`);
  const isLingering = () =>
    count("pg_stat_activity where datname = current_database() and wait_event = 'PgSleep' and query ~ 'WITH ins AS'");

  for (let round = 0; round < 6; round++) {
    const worker = launch(['mail'], env);
    await until(() => count('begun where pid = $1', worker.pid));
    const stopped = worker.stop();
    if (round % 2 === 0) {
      await stopped;
    } else {
      stopped.catch(() => {});
      await until(isLingering);
      await worker.kill();
      await until(async () => (await isLingering()) === 0);
    }
  }
  await rows('drop trigger linger on pgboss.job_common');
  launch(['mail'], { ...env, CALL_MS: '0' });
  await assertAllHeard(['mail'], 60);
  await until(async () => (await count("pgboss.job where state < 'completed'")) === 0, 60);
  assert.ok((await count("pgboss.job where output->>'message' ~ 'handed back, as'")) >= 30);
  // An event's last job has the retries that its earlier ones have left.
  const earlier = "coalesce(split_part(data->>'earlierattempts', ' ', 1)::int, 0)";
  assert.equal(await count(`pgboss.job where retry_limit + ${earlier} <> 12 or name <> 'mail'`), 0);
});
