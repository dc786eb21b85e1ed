// What a name's queues keep, and whose they are.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import pg from 'pg';
import { formOf, Order } from './service.mjs';
import { until, world } from './support.mjs';

const A_YEAR = 366 * 86_400;
const STORE_ONLY = { concurrency: 0 };

async function open(t) {
  const all = await world(t);
  const service = await all.start();
  const { context, transactions, durable } = service;
  return {
    ...all,
    ...service,
    listen: (listener, options) => durable.addListener('mail', Order, listener, options),
    publish: (...sent) => transactions.execute(() => sent.forEach((data) => context.publishEvent(new Order(data)))),
  };
}

describe('a name', { concurrency: 3 }, () => {
  test('must want an event, or have been retired, or the transaction fails', async (t) => {
    const { context, transactions, durable, boss, listen, publish, count } = await open(t);
    const placing = transactions.execute(async (client) => {
      await client.query("insert into orders values ('a')");
      context.publishEvent(new Order(1));
    });
    await assert.rejects(placing, /No listener name is subscribed to the type shop.order.*concurrency: 0/);
    assert.equal(await count('orders'), 0);

    // An earlier release retires a name in this way, which leaves no trace of its types.
    await listen(assert.fail, STORE_ONLY);
    await boss.unsubscribe('shop.order', 'mail');
    await assert.rejects(publish(1), /retire it again/);
    await boss.subscribe('shop.order', 'mail');
    await durable.retire('mail');
    await durable.retire('mail');
    await publish(2);
    assert.deepEqual([await count('pgboss.job'), (await durable.getStats())[0].retired], [0, true]);

    durable.externalize(Number, { type: 'retired:shop.order', encode: Number, decode: Number });
    await assert.rejects(
      transactions.execute(() => context.publishEvent(3)),
      /No listener name/,
    );
  });

  test('keeps waiting, handed-back, failed and resubmitted events for decades', async (t) => {
    const { durable, listen, publish, rows, start } = await open(t);
    const kept = async () =>
      (await rows("select name from pgboss.job where state < 'active' and keep_until > now() + interval '60 years'"))
        .map(({ name }) => name)
        .sort();
    (await listen(assert.fail, { ...STORE_ONLY, retryLimit: 0 })).dispose();
    await publish(1, 2);
    assert.deepEqual(await kept(), ['mail', 'mail']);
    const worker = (await start()).durable;
    let closed;
    await worker.addListener('mail', Order, () => assert.fail(String((closed = worker.close()))), { batchSize: 2 });
    await until(() => closed !== undefined);
    await closed;
    assert.deepEqual(await kept(), ['mail', 'mail.dead']);
    await durable.resubmit('mail');
    assert.deepEqual(await kept(), ['mail', 'mail']);
  });

  for (const policy of ['short', 'stately', 'exclusive']) {
    test(`keeps every event in an adopted ${policy} queue, also at a resubmission`, async (t) => {
      const { boss, durable, listen, publish } = await open(t);
      await boss.createQueue('mail.dead', { retentionSeconds: A_YEAR });
      await boss.createQueue('mail', { policy, retentionSeconds: A_YEAR, deadLetter: 'mail.dead' });
      const storing = await listen(assert.fail, STORE_ONLY);
      await publish(1, 2);
      await publish(3);
      const event = (data) => ({ specversion: '1.0', id: `e${data}`, source: '/shop', type: 'shop.order', data });
      for (const data of [4, 5]) await boss.send('mail.dead', event(data));
      assert.deepEqual([await durable.resubmit('mail'), await durable.getFailed('mail')], [2, []]);
      storing.dispose();
      const heard = [];
      await listen(({ data }) => void heard.push(data));
      await durable.whenIdle();
      assert.deepEqual(heard.sort(), [1, 2, 3, 4, 5]);
    });
  }

  test('shows an outage, counted from when each event was first due', async (t) => {
    const { context, transactions, durable, listen, publish, rows, count } = await open(t);
    class Reminder extends Order {}
    const deliverAt = () => new Date(Date.now() + 300);
    durable.externalize(Reminder, { ...formOf('shop.reminder', Reminder), deliverAt });
    await listen(() => assert.fail('down'), { retryDelay: 600 });
    const afterFailing = async (events, age) => {
      await until(async () => (await count("pgboss.job where state = 'retry'")) === events);
      await rows("update pgboss.job set created_on = now() - $1 * interval '1s'", age);
      const [{ waiting, retrying, oldestWaitingSeconds }] = await durable.getStats();
      return [waiting, retrying, Math.floor(oldestWaitingSeconds / 100)];
    };
    await transactions.execute(() => context.publishEvent(new Reminder(1)));
    assert.deepEqual(await afterFailing(1, 9000), [1, 1, 0]);
    await publish(2);
    assert.deepEqual(await afterFailing(2, 200), [2, 2, 2]);
  });

  test('retries for a day, and a process that only stores changes just what it gives', async (t) => {
    const { boss, listen } = await open(t);
    const after = async (options) => {
      (await listen(assert.fail, options)).dispose();
      const { retryLimit, retryDelay, retryBackoff, retryDelayMax } = await boss.getQueue('mail');
      return [retryLimit, retryDelay, retryBackoff, retryDelayMax];
    };
    assert.deepEqual(await after({}), [35, 1, true, 3600]);
    assert.deepEqual(await after({ retryDelay: 7200 }), [35, 7200, true, 7200]);
    assert.deepEqual(await after({ retryLimit: 9, retryDelay: 20, maxRetryDelay: 60 }), [9, 20, true, 60]);
    assert.deepEqual(await after({ ...STORE_ONLY, maxRetryDelay: 900 }), [9, 20, true, 900]);
    assert.deepEqual(await after({ ...STORE_ONLY, retryDelay: 30 }), [9, 30, true, 900]);
    assert.deepEqual(await after({ retryDelay: 0 }), [35, 0, false, null]);
    assert.deepEqual(await after({ ...STORE_ONLY, maxRetryDelay: 900 }), [35, 0, false, null]);
  });

  test("is not the program's own pair of queues, though that has a subscription", async (t) => {
    const { boss, durable, listen, count } = await open(t);
    await boss.createQueue('mail.dead', { retentionSeconds: 2 ** 31 - 1 });
    await boss.createQueue('mail', { deadLetter: 'mail.dead' });
    await boss.subscribe('signup', 'mail');
    const id = await boss.send('mail.dead', { to: 'a' });
    assert.deepEqual(await durable.getStats(), []);
    for (const method of ['getFailed', 'resubmit', 'retire'])
      await assert.rejects(durable[method]('mail'), /No listener named mail/);
    await assert.rejects(durable.discard('mail', { ids: [id] }), /No listener named mail/);
    await assert.rejects(listen(assert.fail), /no durable listener has made/);
    assert.deepEqual([await count('pgboss.job'), await count('pgboss.subscription')], [1, 1]);
  });

  test('gets a large batch back in several statements', async (t) => {
    const { boss, durable, listen, publish, count } = await open(t);
    const storing = await listen(assert.fail, STORE_ONLY);
    await publish(...Array(13).fill('x'.repeat(1_000_000)));
    storing.dispose();
    const { mock } = t.mock.method(boss, 'insert');
    let closed;
    await listen(() => void (closed = durable.close()), { batchSize: 13 });
    await until(() => closed !== undefined);
    await closed;
    const sizes = mock.calls.map((call) => call.arguments[1].length);
    assert.deepEqual([sizes, await count("pgboss.job where state = 'created'")], [[8, 4], 12]);
  });
});

describe("with the program's own global type parsers", () => {
  const { JSONB, TIMESTAMPTZ } = pg.types.builtins;
  // As a Temporal.Instant, this refuses to become a number.
  const instant = () => ({ valueOf: () => assert.fail('Use compare.') });
  for (const [title, oid, parser] of [
    ['jsonb', JSONB, String],
    ['timestamptz', TIMESTAMPTZ, instant],
  ]) {
    test(`for ${title}, events are delivered, listed and resubmitted`, async (t) => {
      const original = pg.types.getTypeParser(oid);
      pg.types.setTypeParser(oid, parser);
      t.after(() => pg.types.setTypeParser(oid, original));
      const { durable, listen, publish } = await open(t);
      const heard = [];
      await listen(({ data }) => heard.push(data) === 1 && assert.fail('busy'), { retryLimit: 0 });
      await publish({ n: 1 });
      await durable.whenIdle();
      const [{ id, data, error }] = await durable.getFailed('mail');
      assert.deepEqual([data, error, (await durable.getFailure('mail', id)).error], [{ n: 1 }, 'busy', 'busy']);
      await durable.resubmit('mail');
      await durable.whenIdle();
      assert.deepEqual(heard, [{ n: 1 }, { n: 1 }]);
    });
  }
});
