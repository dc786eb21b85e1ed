// An event is stored if and only if its publish took place, and its transaction commits.
import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { test } from 'node:test';
import { setImmediate as tick } from 'node:timers/promises';
import { FAIL_FAST } from 'listener-support';
import { ApplicationContext, ContextStartedEvent } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { addTransactionalListener, TransactionTemplate } from 'listener-support/transaction';
import { db, formOf, Order } from './service.mjs';
import { world } from './support.mjs';

const NESTED = { propagation: 'NESTED' };
const fail = () => Promise.reject(new Error('no'));
const rolledBackBy = (message) => ({ name: 'UnexpectedRollbackException', message });
function gate() {
  let open;
  return { opened: new Promise((resolve) => (open = resolve)), open };
}

test('the outbox', async (t) => {
  const { start, rows } = await world(t);
  const { boss, transactions, durable: first } = await start();
  await first.addListener('mail', Order, () => {}, { concurrency: 0 });
  const other = new TransactionTemplate((work) => work('tx'));

  /** Takes the stored events out of the database. */
  const stored = async () =>
    (await rows("delete from pgboss.job where name = 'mail' returning data")).map(({ data }) => data.data).sort();
  function storing(contextOptions, options) {
    const context = new ApplicationContext(contextOptions);
    const durable = new DurableEvents(context, { boss, transactions, source: '/shop', ...options });
    durable.externalize(Order, formOf('shop.order'));
    return { context, durable, publish: (data) => context.publishEvent(new Order(data)) };
  }
  const it = (title, action) => t.test(title, () => stored().then(action));

  await it("refuses a publish in another template's transaction, before any listener", async () => {
    const { context, publish } = storing();
    const heard = [];
    context.addApplicationListener(Order, ({ data }) => heard.push(data));
    const inOther = (work) => assert.rejects(other.execute(work), /Order was published in a transaction of another/);
    await inOther(() => publish('alone'));
    await transactions.execute(() => inOther(() => publish('ours is open further out')));
    const swallowing = () => assert.throws(() => publish('swallowed'));
    await assert.rejects(other.execute(swallowing), rolledBackBy(/another template/));
    await other.execute(() => transactions.execute(() => publish('ours is innermost')));
    assert.deepEqual([heard, await stored()], [['ours is innermost'], ['ours is innermost']]);
  });

  await it('stores nothing of a publish that reaches the stores of two templates', async () => {
    const { publish } = storing({ parent: storing({}, { transactions: other, db }).context });
    const work = () => assert.throws(() => publish('half'), /another template/);
    await assert.rejects(transactions.execute(work), rolledBackBy(/another template/));
    assert.deepEqual(await stored(), []);
  });

  await it("takes a child's event before the child's listeners can change it, stop it or delay it", async () => {
    const child = new ApplicationContext({ parent: storing().context, exceptionHandler: FAIL_FAST });
    const { opened, open } = gate();
    child.addApplicationListener(Order, (order) => {
      if (order.data === 'failing') throw new Error('no');
      order.data = 'changed';
      return opened;
    });
    let unawaited;
    await transactions.execute(() => {
      assert.throws(() => child.publishEvent(new Order('failing')), /no/);
      unawaited = child.publishEventAsync(new Order('slow'));
    });
    open();
    await unawaited;
    assert.deepEqual(await stored(), ['failing', 'slow']);
  });

  await it('takes a queued event at its publish, and only once', async () => {
    const { context } = storing({ queueNested: true });
    context.addApplicationListener(String, (data) => {
      const order = new Order(data);
      context.publishEvent(order);
      order.data = 'changed';
    });
    await transactions.execute(() => context.publishEvent('queued'));
    assert.deepEqual(await stored(), ['queued']);
  });

  await it('stores what BEFORE_COMMIT listeners publish, but not what a savepoint has rolled back', async () => {
    const { context, publish } = storing();
    const follow = async ({ data }) => {
      await assert.rejects(transactions.execute(() => fail(publish('rolled back')), NESTED));
      if (data < 3) await transactions.execute(() => publish(data + 1), NESTED);
    };
    addTransactionalListener(context, Order, follow, { phase: 'BEFORE_COMMIT' });
    await transactions.execute(async () => {
      const released = () => transactions.execute(() => publish('released, then rolled back'), NESTED);
      await assert.rejects(transactions.execute(() => released().then(fail), NESTED));
      publish(1);
    });
    assert.deepEqual(await stored(), [1, 2, 3]);
  });

  await it('keeps its write out of a savepoint that stray code begins meanwhile', async () => {
    const [writing, written] = [gate(), gate()];
    const trace = [];
    const slow = (client) => ({
      async executeSql(text, values) {
        writing.open();
        const result = await client.query(text, values);
        trace.push('statement');
        return result;
      },
    });
    const { publish } = storing({}, { db: slow });
    await transactions.execute(() => {
      publish('kept');
      const part = () => fail(trace.push('savepoint'), publish('rolled back'));
      void writing.opened.then(() => transactions.execute(part, NESTED)).catch(written.open);
    });
    await written.opened;
    assert.deepEqual([trace.at(-1), await stored()], ['savepoint', ['kept']]);
  });

  await it('writes a few events each in the async context of its publish, and many at once', async () => {
    const request = new AsyncLocalStorage();
    const writes = [];
    const { publish } = storing({}, { db: (client) => (writes.push(request.getStore()), db(client)) });
    const range = (length) => Array.from({ length }, (_, i) => i);
    for (const count of [10, 11])
      await transactions.execute(() => range(count).forEach((i) => request.run(i, publish, i)));
    assert.deepEqual([writes, (await stored()).length], [[...range(10), 0], 21]);
  });

  for (const [bound, count, data] of [
    ['100,000 events', 100_000, 1],
    ['128 MiB', 128, 'é'.repeat(2 ** 19 - 1)],
  ]) {
    await it(`holds ${bound} whatever maxPending is, and has room again after a savepoint's rollback`, async () => {
      const { publish } = storing({ maxPending: 1 });
      let taken = 0;
      const flood = () => {
        for (; taken <= count; taken++) publish(data);
      };
      await transactions.execute(async () => {
        const full = { name: 'RangeError', message: /at most 100000 durable events, with 128 MiB .* Split the work/ };
        await assert.rejects(transactions.execute(flood, NESTED), full);
        publish('afterwards');
      });
      assert.deepEqual([taken, await stored()], [count, ['afterwards']]);
    });
  }

  await it('keeps whenIdle and close waiting until its transaction has ended', async () => {
    const { context, durable, publish } = storing();
    const [published, work] = [gate(), gate()];
    const executed = transactions.execute(() => (publish('awaited'), published.open(), work.opened));
    await published.opened;
    const seen = [context.whenIdle(), durable.whenIdle(), context.close()].map((wait) =>
      wait.then(() => rows("select from pgboss.job where name = 'mail'")).then(({ length }) => length),
    );
    await tick();
    work.open();
    await executed;
    assert.deepEqual(await Promise.all(seen), [1, 1, 1]);
  });

  await it("reports a context's own event that it cannot store, and lets its listeners hear it", async () => {
    const trace = [];
    const { context, durable } = storing({ asyncExceptionHandler: ({ message }) => trace.push(message) });
    durable.externalize(ContextStartedEvent, { type: 'shop.started', encode: () => null, decode() {} });
    context.addApplicationListener(ContextStartedEvent, () => trace.push('heard'));
    context.start();
    assert.match(trace.join('\n'), /^ContextStartedEvent was published outside any transaction.*\nheard$/);
  });
});
