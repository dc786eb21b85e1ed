// Two copies of this version in one process, where each sees the other's transactions.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { before, describe, test } from 'node:test';
import * as application from 'listener-support/application';
import * as durable from 'listener-support/durable';
import * as transaction from 'listener-support/transaction';
import { formOf, Order } from './service.mjs';
import { world } from './support.mjs';

const PHASES = ['BEFORE_COMMIT', 'AFTER_COMMIT', 'AFTER_ROLLBACK', 'AFTER_COMPLETION'];
const NESTED = { propagation: 'NESTED' };
const fail = () => Promise.reject(new Error('no'));
const refused = (promise) => assert.rejects(promise, /^Error: no/);
const ignore = () => {};

const require = createRequire(import.meta.url);
for (const path of Object.keys(require.cache))
  if (/dist.cjs/.test(path) && !path.includes('node_modules')) delete require.cache[path];
const second = Object.assign(
  {},
  ...['application', 'transaction', 'durable'].map((entry) => require(`listener-support/${entry}`)),
);
const copies = { first: () => ({ ...application, ...transaction, ...durable }), second: () => second };

/** Runs `action` in a promise that some work has left behind, once its `execute` has settled. The work ends with `end`. */
async function afterWork(transactions, end, action) {
  let stray, resume;
  const resumed = new Promise((resolve) => (resume = resolve));
  await transactions.execute(() => ((stray = resumed.then(action)), end())).catch(ignore);
  resume();
  return stray;
}

for (const [executing, listening] of [['second', 'first']]) {
  describe(`a template of the ${executing} copy, and a context of the other`, () => {
    before(() => assert.notEqual(copies.second().TransactionTemplate, copies.first().TransactionTemplate));

    /** `transactions` is of the executing copy. The context, its listeners and `other` are of the listening one. */
    async function open(t) {
      const other = copies[listening]();
      const failures = [];
      const context = new other.ApplicationContext({ asyncExceptionHandler: (error) => failures.push(error) });
      t.after(() => context.close());
      const { start, rows } = await world(t);
      const { pool, boss } = await start();
      const warn = t.mock.method(console, 'warn', ignore);
      const transactions = copies[executing]().pgTransactions(pool);
      const heard = [];
      for (const phase of PHASES)
        other.addTransactionalListener(context, Order, ({ data }) => heard.push(`${phase} ${data}`), { phase });
      const publish = (data) => context.publishEventAsync(new Order(data));
      return {
        ...{ other, context, transactions, pool, boss, rows, heard, failures, publish },
        place: (tx, id) => tx.query('insert into orders values ($1)', [id]).then(() => publish(id)),
        orders: async () => (await rows('select id from orders order by id')).map(({ id }) => id),
        warnings: () => warn.mock.calls.map((call) => call.arguments[0]),
      };
    }

    /** As `open`, with the listening copy's `DurableEvents` on `own`, a template of that same copy. */
    async function openDurable(t) {
      const opened = await open(t);
      const { other, context, pool, boss, rows } = opened;
      const own = other.pgTransactions(pool);
      const events = new other.DurableEvents(context, { boss, transactions: own, source: '/shop' });
      events.externalize(Order, formOf('shop.order'));
      await events.addListener('mail', Order, ignore, { concurrency: 0 });
      async function stored() {
        await events.whenIdle();
        const jobs = await rows("select data->>'data' as id from pgboss.job where name = 'mail' order by 1");
        return jobs.map(({ id }) => id);
      }
      const committed = () => opened.heard.filter((call) => call.startsWith('AFTER_COMMIT'));
      return { ...opened, own, events, stored, committed };
    }

    const it = (title, action, opening = open) => test(title, async (t) => action(await opening(t)));

    it('calls each phase at its time', async ({ transactions, place, heard, orders, warnings }) => {
      await transactions.execute((tx) => place(tx, 'a').then(() => heard.push('work ends')));
      await refused(transactions.execute((tx) => place(tx, 'b').then(fail)));
      assert.deepEqual(heard, [
        ...['work ends', 'BEFORE_COMMIT a', 'AFTER_COMMIT a', 'AFTER_COMPLETION a'],
        ...['AFTER_ROLLBACK b', 'AFTER_COMPLETION b'],
      ]);
      assert.deepEqual([await orders(), warnings()], [['a'], []]);
    });

    it('counts a refused commit as rolled back', async ({ transactions, place, heard }) => {
      const twice = (tx) => place(tx, 'a').then(() => tx.query("insert into orders values ('a')"));
      await assert.rejects(transactions.execute(twice), { code: '23505' });
      assert.deepEqual(heard, ['BEFORE_COMMIT a', 'AFTER_ROLLBACK a', 'AFTER_COMPLETION a']);
    });

    it('rolls back if a BEFORE_COMMIT listener fails', async (opened) => {
      const { other, context, transactions, place, heard, orders } = opened;
      other.addTransactionalListener(context, Order, fail, { phase: 'BEFORE_COMMIT' });
      await refused(transactions.execute((tx) => place(tx, 'a')));
      assert.deepEqual([heard, await orders()], [['BEFORE_COMMIT a', 'AFTER_ROLLBACK a', 'AFTER_COMPLETION a'], []]);
    });

    it('runs later phases and async listeners outside the transaction', async ({ other, context, transactions }) => {
      const seen = [];
      const look = (name) => () => seen.push(`${name} ${transactions.current ? 'inside' : 'outside'}`);
      for (const phase of PHASES) other.addTransactionalListener(context, Number, look(phase), { phase });
      context.addApplicationListener(String, look('plain'));
      context.addApplicationListener(String, look('async'), { async: true });
      await transactions.execute(async () => {
        context.publishEvent('now');
        await new Promise((resolve) => setTimeout(resolve, 20));
        context.publishEvent(1);
      });
      assert.deepEqual(seen, [
        ...['plain inside', 'async outside'],
        ...['BEFORE_COMMIT inside', 'AFTER_COMMIT outside', 'AFTER_COMPLETION outside'],
      ]);
    });

    it('calls an async transactional listener only after a commit', async ({ other, context, transactions }) => {
      const seen = [];
      other.addTransactionalListener(context, Number, (n) => seen.push([n, transactions.current]), { async: true });
      await refused(transactions.execute(() => (context.publishEvent(1), fail())));
      await transactions.execute(() => context.publishEvent(2));
      await context.whenIdle();
      assert.deepEqual(seen, [[2, undefined]]);
    });

    it('refuses only a publish outside the transaction', async ({ other, context, transactions }) => {
      const seen = [];
      other.addTransactionalListener(context, Number, (n) => seen.push(n));
      assert.throws(() => context.publishEvent(1), /transaction/);
      await transactions.execute(() => context.publishEvent(2));
      assert.deepEqual(seen, [2]);
    });

    it('gives an event the fate of its NESTED part', async ({ transactions, place, heard, orders }) => {
      await transactions.execute(async () => {
        await refused(transactions.execute((tx) => place(tx, 'a').then(fail), NESTED));
        await transactions.execute((tx) => place(tx, 'b'), NESTED);
      });
      await refused(transactions.execute(() => transactions.execute((tx) => place(tx, 'c'), NESTED).then(fail)));
      const phasesOf = (id) => heard.filter((call) => call.endsWith(id)).map((call) => call.split(' ')[0]);
      assert.deepEqual(['a', 'b', 'c'].map(phasesOf), [
        ['AFTER_ROLLBACK', 'AFTER_COMPLETION'],
        ['BEFORE_COMMIT', 'AFTER_COMMIT', 'AFTER_COMPLETION'],
        ['AFTER_ROLLBACK', 'AFTER_COMPLETION'],
      ]);
      assert.deepEqual(await orders(), ['b']);
    });

    it('refuses a late event', async ({ transactions, publish, heard }) => {
      await assert.rejects(
        afterWork(transactions, fail, () => publish('a')),
        /did not commit/,
      );
      await assert.rejects(
        afterWork(transactions, ignore, () => publish('b')),
        /outside any transaction/,
      );
      assert.deepEqual(heard, []);
    });

    describe('with durable events', () => {
      const durably = (title, action) => it(title, action, openDurable);

      durably("refuses a publish in the other copy's transaction", async (opened) => {
        const { own, transactions, place, stored, committed, orders, failures } = opened;
        await assert.rejects(
          transactions.execute((tx) => place(tx, 'a')),
          /in a transaction of another template/,
        );
        await own.execute((tx) => place(tx, 'b'));
        assert.deepEqual(
          [await stored(), await orders(), committed(), failures],
          [['b'], ['b'], ['AFTER_COMMIT b'], []],
        );
      });

      durably("refuses to commit alone within the other copy's transaction on the same pool", async (opened) => {
        const { own, transactions, place, orders } = opened;
        await assert.rejects(
          own.execute(() => transactions.execute((tx) => place(tx, 'a'))),
          /would commit alone/,
        );
        assert.deepEqual(await orders(), []);
      });

      durably("rolls the other copy's transaction back, though its work swallows the refusal", async (opened) => {
        const { transactions, place, stored, committed, orders } = opened;
        await assert.rejects(
          transactions.execute((tx) => assert.rejects(place(tx, 'a'))),
          { name: 'UnexpectedRollbackException', message: /another template/ },
        );
        assert.deepEqual([await stored(), committed(), await orders()], [[], [], []]);
      });
    });
  });
}
