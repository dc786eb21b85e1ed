// Each library's own features on the tx that its template gives: they work, and stay inside the transaction.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import Cursor from 'pg-cursor';
import { createDatabase } from '../../../.build/postgres.mjs';
import { LIBRARIES } from '../databases.js';

const NESTED = { propagation: 'NESTED' };
const fail = () => Promise.reject(new Error('no'));
const ignore = () => {};
const MANY = 'select generate_series(1, 5000)';

/** A test on a new database, with a pool of one. The action's `rows` are those that a later transaction sees. */
function on(name, title, action) {
  test(`${name}: ${title}`, { timeout: 30_000 }, async (t) => {
    const { url, drop } = await createDatabase();
    const library = await LIBRARIES[name]({ connectionString: url, max: 1 });
    t.after(() => library.close().then(drop));
    const execute = (...args) => library.transactions.execute(...args);
    await execute((tx) => library.query(tx, 'create table orders (id int primary key)'));
    const rows = async () =>
      (await execute((tx) => library.query(tx, 'select id from orders order by id'))).map(({ id }) => id);
    await action({ ...library, execute, rows }, t);
  });
}

on('pg', 'callbacks and cursors work, are refused late, and do not hold up a rollback', async ({ execute }) => {
  const byCallback = (tx) =>
    new Promise((resolve) => tx.query('select 7 as n', (error, result) => resolve(error ?? result.rows)));
  assert.deepEqual(await execute(byCallback), [{ n: 7 }]);
  await assert.rejects(
    execute((tx) => tx.query(new Cursor(MANY)).read(1).then(fail)),
    /^Error: no/,
  );
  await assert.rejects(
    execute((tx) => tx.release()),
    /must not call release/,
  );
  const kept = await execute((tx) => tx);
  assert.match((await byCallback(kept)).message, /no more statements/);
  await assert.rejects(kept.query(new Cursor(MANY)).read(1), /no more statements/);
});

on('Knex', 'a stream may be left early, and is refused late', async ({ execute }) => {
  const first = async (tx) => {
    for await (const row of tx.raw(MANY).stream()) return row;
  };
  assert.deepEqual(await execute(first), { generate_series: 1 });
  const [kept] = await execute((tx) => [tx]);
  await assert.rejects(first(kept), /no more statements/);
});

on('Knex', 'its own savepoint may hold one of ours, and cannot spoil the commit', async ({ execute, rows }) => {
  await execute((tx) => tx.transaction(() => execute((inner) => inner('orders').insert({ id: 1 }), NESTED)));
  await execute(async (tx) => {
    await tx('orders').insert({ id: 2 });
    await new Promise((resolve) => {
      const duplicate = (inner) => (resolve(), inner.raw('select 1').then(() => inner('orders').insert({ id: 2 })));
      tx.transaction(duplicate).catch(ignore);
    });
  });
  await assert.rejects(
    execute((tx) => tx('orders').insert({ id: 3 }).then(tx.commit)),
    /must not call commit/,
  );
  assert.deepEqual(await rows(), [1, 2]);
});

on('Drizzle', 'a rollback() that is caught still rolls back', async ({ execute, rows }) => {
  const work = (tx) => tx.execute('insert into orders values (1)').then(() => assert.throws(() => tx.rollback()));
  await assert.rejects(execute(work), { name: 'UnexpectedRollbackException' });
  assert.deepEqual(await rows(), []);
});

on('TypeORM', "an entity subscriber gets the work's data, and writes nothing once that has failed", async (library) => {
  const { dataSource, execute, rows } = library;
  const users = [];
  dataSource.subscribers.push({
    afterInsert({ manager, entity: { id }, queryRunner }) {
      users.push(queryRunner.data.user);
      if (id === 1) return sleep(20).then(fail);
      return manager.transaction((inner) => sleep(50).then(() => inner.query('insert into orders values (9)')));
    },
  });
  const save = (tx) => tx.save('orders', [{ id: 1 }, { id: 2 }], { data: { user: 7 } });
  await assert.rejects(execute(save), /^Error: no/);
  await execute(() => assert.rejects(execute(save, NESTED), /^Error: no/).then(() => sleep(100)));
  assert.deepEqual([await rows(), users], [[], [7, 7, 7, 7]]);
});

on('TypeORM', 'the outcome is that of the COMMIT, whatever its subscribers do', async (library, t) => {
  const { dataSource, execute, rows } = library;
  const printed = t.mock.method(console, 'error', ignore);
  dataSource.subscribers.push({ beforeTransactionCommit: ({ manager }) => manager.query('select 1/0').catch(ignore) });
  await assert.rejects(
    execute((tx) => tx.insert('orders', { id: 1 })),
    /aborted/,
  );
  dataSource.subscribers[0] = { afterTransactionCommit: fail };
  await execute((tx) => tx.insert('orders', { id: 2 }));
  dataSource.subscribers.pop();
  assert.deepEqual([await rows(), printed.mock.callCount()], [[2], 1]);
});

on('Prisma', 'models, batches and its own savepoints work, and are refused late', async ({ execute, rows }) => {
  const create = (tx, id) => tx.orders.create({ data: { id } });
  await execute((tx) => tx.$transaction([create(tx, 1), create(tx, 2)]));
  await execute(async (tx) => {
    const [inner, waiting] = await execute(
      async (nested) => [await nested.$transaction(async (own) => own), create(nested, 8)],
      NESTED,
    );
    await assert.rejects(create(inner, 9), /no more statements/);
    await assert.rejects(waiting, /no more statements/);
    await tx.$executeRaw`insert into orders values (${3})`;
  });
  assert.deepEqual(await rows(), [1, 2, 3]);
});
