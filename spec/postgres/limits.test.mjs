// Whose timeout, heartbeat and retries hold, and what a hand-back keeps.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { Order } from './service.mjs';
import { until, world } from './support.mjs';

const never = () => new Promise(() => {});
const range = (length) => Array.from({ length }, (_, n) => n);
const publish = ({ transactions, context }, all) =>
  transactions.execute(() => all.forEach((data) => context.publishEvent(new Order(data))));

describe('limits', { concurrency: true }, () => {
  /** To the server, this pause between completing an event and the COMMIT is the same as a block of the event loop. */
  async function pausingBeforeCommit(t, seconds, options) {
    const { start, count } = await world(t);
    const service = await start();
    const { boss, durable, transactions } = service;
    const complete = boss.complete.bind(boss);
    boss.complete = (...args) => complete(...args).finally(() => sleep(seconds * 1000));
    const write = () => transactions.current.query("insert into heard values ('mail', 'order')");
    await durable.addListener('mail', Order, write, { transactional: true, retryLimit: 0, ...options });
    await publish(service, [1]);
    await durable.whenIdle();
    return { written: await count('heard'), failed: await durable.getFailed('mail'), failures: service.failures };
  }

  test('a transactional call may be silent before its COMMIT for as long as its heartbeat', async (t) => {
    assert.deepEqual(await pausingBeforeCommit(t, 11, { heartbeat: 60 }), { written: 1, failed: [], failures: [] });
  });

  test('after that, the server ends its transaction, and the error says why', async (t) => {
    const { written, failures } = await pausingBeforeCommit(t, 11, {});
    assert.equal(written, 0);
    assert.match(failures[0].message, /within the heartbeat of 10 s.* raise heartbeat/);
  });

  test("a worker's timeout and heartbeat hold for events that were stored under lower ones", async (t) => {
    const { start, rows } = await world(t);
    const [web, worker] = [await start(), await start()];
    await web.durable.addListener('mail', Order, assert.fail, { concurrency: 0, retryLimit: 0 });
    // Earlier releases stored their `timeout` with each event.
    await web.boss.updateQueue('mail', { expireInSeconds: 2 });
    await publish(web, range(6));
    const heard = [];
    const listener = ({ data }, { attempt }) => heard.push([data, attempt]) === 3 && sleep(3000);
    await worker.durable.addListener('mail', Order, listener, {
      timeout: 300,
      heartbeat: 60,
      batchSize: 6,
      retryLimit: 0,
    });
    await worker.durable.whenIdle();
    assert.deepEqual(
      [heard.sort(), worker.failures, await web.durable.getFailed('mail')],
      [range(6).map((n) => [n, 1]), [], []],
    );
    const called = await rows('select distinct heartbeat_seconds from pgboss.job where output is null');
    assert.deepEqual(called, [{ heartbeat_seconds: 60 }]);
  });

  test('a process that takes no events changes only the retry options and notify that it is given', async (t) => {
    const { start } = await world(t);
    const worker = await start();
    await worker.durable.addListener('mail', Order, () => {}, { retryLimit: 9, retryDelay: 3, notify: false });
    const settingsAfter = async (options) => {
      const web = await start();
      await web.durable.addListener('mail', Order, assert.fail, { ...options, concurrency: 0 });
      const { expireInSeconds, heartbeatSeconds, retryLimit, retryDelay, notify } = await web.boss.getQueue('mail');
      return [expireInSeconds, heartbeatSeconds, retryLimit, retryDelay, notify];
    };
    assert.deepEqual(await settingsAfter({ timeout: 1, heartbeat: 99 }), [86_460, 10, 9, 3, false]);
    assert.deepEqual(await settingsAfter({ retryLimit: 2 }), [86_460, 10, 2, 3, false]);
    assert.deepEqual(await settingsAfter({ retryDelay: 7, notify: true }), [86_460, 10, 2, 7, true]);
  });

  test('events that are handed back keep their age, while they wait and while they share a batch', async (t) => {
    const service = await (await world(t)).start();
    const { durable } = service;
    let calls = 0;
    await durable.addListener('mail', Order, () => (calls++, never()), { batchSize: 20, timeout: 1, retryLimit: 0 });
    await publish(service, range(20));
    await until(() => calls >= 4);
    const [{ oldestWaitingSeconds }] = await durable.getStats();
    assert.ok(oldestWaitingSeconds >= 3, `${oldestWaitingSeconds} s`);
    await durable.close({ timeout: 0 }).catch(() => {});
  });

  for (const [retries, maxRetryDelay, least, most] of [
    [8, undefined, 256, 512],
    [8, 60, 60, 60],
    [20, undefined, 3600, 3600],
    [20, 2 ** 31 - 1, 2 ** 15, 2 ** 16],
  ]) {
    test(`and their backoff: after ${retries} retries, the next comes in ${least} to ${most} s`, async (t) => {
      const { start, rows } = await world(t);
      const first = await start();
      const options = { retryLimit: 30, maxRetryDelay };
      (await first.durable.addListener('mail', Order, assert.fail, { ...options, concurrency: 0 })).dispose();
      await publish(first, [1, 2]);
      await rows("update pgboss.job set state = 'retry', started_on = now(), retry_count = $1", retries - 1);
      const listener = () => void first.durable.close();
      await first.durable.addListener('mail', Order, listener, { ...options, batchSize: 2 });
      await until(async () => (await rows("select from pgboss.job where state = 'created'")).length === 1);

      const { durable, failures } = await start();
      await durable.addListener('mail', Order, (_, { attempt }) => assert.fail(`attempt ${attempt}`), options);
      await durable.whenIdle();
      const [{ delay }] = await rows(
        "select extract(epoch from start_after - now())::float8 as delay from pgboss.job where state = 'retry'",
      );
      assert.deepEqual(
        failures.map(({ message }) => message),
        [`attempt ${retries + 1}`],
      );
      assert.ok(delay > least - 10 && delay <= most, `${delay} s`);
    });
  }

  test('events take their turn by age among those of other programs, whose past startAfter is no delay', async (t) => {
    const service = await (await world(t)).start();
    const { boss, durable } = service;
    (await durable.addListener('mail', Order, assert.fail, { concurrency: 0 })).dispose();
    await publish(service, [1]);
    const [{ data }] = await boss.findJobs('mail');
    await boss.send('mail', { ...data, data: 2 }, { startAfter: new Date(Date.now() - 86_400_000) });
    await publish(service, [3]);
    assert.ok((await durable.getStats())[0].oldestWaitingSeconds < 3600);
    const heard = [];
    await durable.addListener('mail', Order, ({ data }) => heard.push(data));
    await durable.whenIdle();
    assert.deepEqual(heard, [1, 2, 3]);
  });

  async function beforeARaisedHeartbeat(t) {
    const [{ start }, heard] = [await world(t), []];
    const service = await start();
    const { boss, durable } = service;
    (await durable.addListener('mail', Order, assert.fail, { concurrency: 0, retryLimit: 0 })).dispose();
    await publish(service, [1, 2]);
    await boss.updateQueue('mail', { heartbeatSeconds: 60 });
    await publish(service, [3]);
    const insert = boss.insert.bind(boss);
    return async (replacement) => {
      boss.insert = (...args) => replacement(() => insert(...args), heard);
      const options = { heartbeat: 60, batchSize: 3, retryLimit: 0 };
      await durable.addListener('mail', Order, ({ data }) => heard.push(data), options);
      await durable.whenIdle();
      assert.deepEqual(await durable.getFailed('mail'), []);
      return heard;
    };
  }

  test('events with tighter limits are handed back before any call can block', async (t) => {
    const drain = await beforeARaisedHeartbeat(t);
    const heard = await drain((insert, trace) => insert().finally(() => trace.push('handed back')));
    assert.deepEqual([heard[0], heard.slice(1).sort()], ['handed back', [1, 2, 3]]);
  });

  test('if that fails, they are called all the same', async (t) => {
    const drain = await beforeARaisedHeartbeat(t);
    assert.deepEqual((await drain(() => Promise.reject(new Error('cut')))).sort(), [1, 2, 3]);
  });
});
