// On each library: the publishes that no commit could be awaited for, and the waits that could never end.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import pg from 'pg';
import { CELLS, open } from './libraries.mjs';
import { importFromManual, load } from '../consumer/support.js';

const { ApplicationContext } = load('listener-support/application');
const { addTransactionalListener } = load('listener-support/transaction');

const NEW = { propagation: 'REQUIRES_NEW' };
const FOR_EVER = /would wait for ever/;
const ignore = () => {};

/** How each library begins a transaction without the template. */
const OWN = {
  async pg(pool, work) {
    const client = await pool.connect();
    await client.query('begin');
    return work(client).finally(() => client.query('rollback').finally(() => client.release()));
  },
  Kysely: (db, work) => db.transaction().execute(work),
  Prisma: (db, work) => db.$transaction(work),
};

for (const cell of CELLS) {
  test(cell.name, { timeout: 30_000 }, async (t) => {
    const size = cell.pooled ? 2 : 1;
    const { db, execute, query } = await open(t, cell, { max: size });
    await execute((tx) => query(tx, 'create table orders (id int)'));
    const insert = (tx) => query(tx, 'insert into orders values (1)');
    const rows = () => execute((tx) => query(tx, 'select id from orders'));
    /** Runs the work with every connection in use. */
    const whenFull = (work) => execute(() => (cell.pooled ? execute(work, NEW) : work()));

    await t.test("refuses a publish in the library's own transaction", async () => {
      const [context, heard] = [new ApplicationContext(), []];
      addTransactionalListener(context, Number, (n) => heard.push(n));
      const begin = OWN[cell.library] ?? ((_, work) => db.transaction(work));
      const work = (tx) => insert(tx).then(() => context.publishEvent(1));
      await assert.rejects(begin(db, work), /outside any transaction/);
      assert.deepEqual([heard, await rows()], [[], []]);
    });

    await t.test("rolls back for a listener's promise that nobody awaits", async () => {
      const context = new ApplicationContext();
      context.addApplicationListener(Number, () => new Promise(setImmediate));
      const work = (tx) => insert(tx).then(() => context.publishEvent(1));
      await assert.rejects(execute(work), /publishEvent cannot await it/);
      assert.deepEqual(await rows(), []);
    });

    if (cell.library === 'Kysely' && cell.pooled) return; // Kysely keeps the size of its pool to itself.

    await t.test('refuses a new transaction if its callers have every connection', async () => {
      await assert.rejects(
        whenFull(() => execute(ignore, NEW)),
        FOR_EVER,
      );
    });

    await t.test('lets an async listener wait for a connection', async () => {
      const [context, heard] = [new ApplicationContext(), []];
      context.addApplicationListener(Number, (n) => execute(() => heard.push(n)), { async: true });
      await whenFull(() => (context.publishEvent(1), new Promise((resolve) => setTimeout(resolve, 10))));
      await context.whenIdle();
      assert.deepEqual(heard, [1]);
    });

    if (!cell.pooled) return;

    /** Two requests each take a connection, and then run `next`. Gives the messages of their failures. */
    async function both(next) {
      let [arrived, go] = [0];
      const together = new Promise((resolve) => (go = resolve));
      const request = () => execute(() => (++arrived === 2 && go(), together.then(next)));
      return (await Promise.allSettled([request(), request()])).flatMap(({ reason }) => reason?.message ?? []);
    }

    await t.test('refuses only the request that would leave every connection waiting', async () => {
      const failures = await both(() => execute(ignore, NEW));
      assert.deepEqual(
        failures.map((message) => FOR_EVER.test(message)),
        [true],
      );
    });

    await t.test('counts the wait of a phase whose outer transaction keeps its connection', async () => {
      const [context, seen] = [new ApplicationContext(), []];
      const twoMore = () => execute(() => execute(ignore, NEW));
      addTransactionalListener(context, Number, () =>
        twoMore().then(
          () => seen.push(false),
          ({ message }) => seen.push(FOR_EVER.test(message)),
        ),
      );
      await whenFull(() => context.publishEvent(1));
      await execute(() => context.publishEvent(2));
      assert.deepEqual(seen, [true, false]);
    });
  });
}

test("the manual's template by hand keeps the promises", async (t) => {
  const { url, db, query } = await open(
    t,
    CELLS.find(({ name }) => name === 'pg'),
  );
  const pool = new pg.Pool({ connectionString: url, max: 1 });
  const transactions = (await importFromManual('transaction.md', 'handWrittenTransactions')).handWrittenTransactions(
    pool,
  );
  const [context, heard] = [new ApplicationContext(), []];
  addTransactionalListener(context, Number, (n) => heard.push(n));
  await query(db, 'create table orders (id int primary key)');
  const place = (id, next, options) =>
    transactions.execute(async (tx) => {
      await tx.query('insert into orders values ($1)', [id]);
      context.publishEvent(id);
      return next(tx);
    }, options);
  try {
    const ended = await place(1, (tx) => tx);
    await assert.rejects(ended.query('insert into orders values (9)'), /has ended/);
    await assert.rejects(
      place(2, (tx) => tx.query('insert into orders values (1)').catch(ignore)),
      { code: '25P02' },
    );
    await assert.rejects(place(3, (tx) => tx.query('select pg_terminate_backend(pg_backend_pid())').catch(ignore)));
    const { rows } = await place(4, (tx) => tx.query('show transaction_isolation'), { isolation: 'SERIALIZABLE' });
    assert.deepEqual(rows, [{ transaction_isolation: 'serializable' }]);
    assert.deepEqual(
      [heard, await query(db, 'select id from orders order by id')],
      [
        [1, 4],
        [{ id: 1 }, { id: 4 }],
      ],
    );
  } finally {
    await pool.end();
  }
});
