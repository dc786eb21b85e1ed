// Each earlier release and this one, on one database.
import assert from 'node:assert/strict';
import { before, describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApplicationContext } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { TransactionTemplate } from 'listener-support/transaction';
import { lacksRelease, loadRelease } from '../../.build/releases.mjs';
import { db, formOf, Order } from './service.mjs';
import { until, world } from './support.mjs';

// The versions stand for separate processes. In one they refuse each other, so this one takes its state and hides it.
void new TransactionTemplate(() => {}).current;
for (const name of ['transactions', 'task-decorators']) delete globalThis[Symbol.for(`listener-support.${name}`)];

for (const RELEASED of ['39e2683', '84b4e85', '22e269d', 'ba93fe3']) {
  describe(`beside the release ${RELEASED}`, { skip: lacksRelease(RELEASED) }, () => {
    const load = (entry) => loadRelease(RELEASED, entry);
    // The build blocks the process, so it must not fall within a test that has workers.
    before(() => load('durable'));

    /** A service of that release, with the pg-boss and the pool of a new one that has no listeners. */
    function released({ boss, transactions: current }) {
      const context = new (load('application').ApplicationContext)({ asyncExceptionHandler() {} });
      const transactions = new (load('transaction').TransactionTemplate)((work) => current.execute(work));
      const durable = new (load('durable').DurableEvents)(context, { boss, transactions, db, source: '/shop' });
      assert.notEqual(durable.constructor, DurableEvents);
      durable.externalize(Order, formOf('shop.order'));
      return { boss, context, transactions, durable };
    }

    for (const role of ['publishes', 'listens']) {
      test(`which ${role}: every event arrives, and either one lists and resubmits a failure`, async (t) => {
        const { start } = await world(t);
        const both = [released(await start()), await start()];
        const [publisher, worker] = role === 'publishes' ? both : both.toReversed();
        const sent = [...Array.from({ length: 30 }, (_, n) => `order ${n}`), 'a\0b', 'bad'];
        const heard = [];
        let broken = true;
        const listener = ({ data }) => (broken && data === 'bad' ? assert.fail('refused') : heard.push(data));
        await worker.durable.addListener('mail', Order, listener, {
          retryLimit: 0,
          ...(worker === both[1] && { batchSize: 10 }),
        });
        await publisher.transactions.execute(() =>
          sent.forEach((data) => publisher.context.publishEvent(new Order(data))),
        );
        await until(async () => (await publisher.durable.getFailed('mail')).length === 1);

        const [old, current] = await Promise.all(both.map(({ durable }) => durable.getFailed('mail')));
        assert.deepEqual([old, old[0].error], [current, 'refused']);
        assert.match((await both[1].durable.getFailure('mail', old[0].id)).detail, /refused/);
        broken = false;
        assert.equal(await publisher.durable.resubmit('mail'), 1);
        await until(() => heard.length === sent.length);
        await both[0].context.close();
        assert.deepEqual(heard.sort(), sent.sort());
      });
    }

    test('which delivers an event that has metadata and a time, and no earlier', async (t) => {
      const { start } = await world(t);
      const old = released(await start());
      const { boss, transactions } = await start();
      const context = new ApplicationContext();
      const due = Date.now() + 1500;
      const durable = new DurableEvents(context, {
        boss,
        transactions,
        source: '/shop',
        metadata: () => ({ tenant: 'a' }),
      });
      durable.externalize(Order, { ...formOf('shop.order'), deliverAt: () => new Date(due) });
      let heard;
      await old.durable.addListener('mail', Order, ({ data }) => (heard = [data, Date.now() >= due]));
      await transactions.execute(() => context.publishEvent(new Order(1)));
      await until(() => heard);
      await old.context.close();
      assert.deepEqual(heard, [1, true]);
    });

    test('which works and publishes at the same time, under another timeout: each event arrives once', async (t) => {
      const { start } = await world(t);
      const [old, current] = [released(await start()), await start()];
      const heard = [[], []];
      const listener =
        (i) =>
        ({ data }) => (heard[i].push(data), sleep(5));
      await current.durable.addListener('mail', Order, listener(0), { batchSize: 5, timeout: 300, retryLimit: 0 });
      await old.durable.addListener('mail', Order, listener(1), { timeout: 30, retryLimit: 0 });
      const sent = Array.from({ length: 200 }, (_, n) => n);
      await Promise.all(
        sent.map((n) =>
          [old, current][n % 2].transactions.execute(() => [old, current][n % 2].context.publishEvent(new Order(n))),
        ),
      );
      await until(() => heard.flat().length >= sent.length);
      await Promise.all([old.context.close(), current.context.close()]);
      assert.deepEqual(
        heard.flat().sort((a, b) => a - b),
        sent,
      );
      assert.ok(heard.every(({ length }) => length > 0));
    });

    test('which adds a name that this one has made and retired', async (t) => {
      const { start } = await world(t);
      const [old, current] = [released(await start()), await start()];
      const heard = [];
      (await current.durable.addListener('mail', Order, assert.fail, { concurrency: 0 })).dispose();
      await current.durable.retire('mail');
      await old.transactions.execute(() => old.context.publishEvent(new Order(1)));
      await old.durable.addListener('mail', Order, ({ data }) => heard.push(data));
      await current.transactions.execute(() => current.context.publishEvent(new Order(2)));
      await until(() => heard.length > 0);
      await old.durable.retire('mail');
      await old.context.close();
      await current.transactions.execute(() => current.context.publishEvent(new Order(3)));
      const [{ name, waiting, failed, retired }] = await current.durable.getStats();
      assert.deepEqual([heard, name, waiting, failed, retired], [[2], 'mail', 0, 0, true]);
    });

    test('which made the name, and gets the events that this one hands back', async (t) => {
      const { start } = await world(t);
      const [old, current] = [released(await start()), await start()];
      const heard = [];
      (await old.durable.addListener('mail', Order, () => {})).dispose();
      await until(() => old.boss.getWipData().length === 0);
      let closed;
      const listener = ({ data }) => void (heard.push(data), (closed = current.durable.close()));
      await current.durable.addListener('mail', Order, listener, { batchSize: 10, retryLimit: 0 });
      await old.transactions.execute(() => [1, 2, 3].forEach((data) => old.context.publishEvent(new Order(data))));
      await until(() => heard.length === 1);
      await closed;
      await old.durable.addListener('mail', Order, ({ data }) => heard.push(data));
      await until(() => heard.length === 3);
      await old.context.close();
      assert.deepEqual(heard.sort(), [1, 2, 3]);
    });
  });
}
