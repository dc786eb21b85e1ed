// Each library's own features on the tx that its template gives: they work, and stay inside the transaction.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { drizzle as onPostgresJs } from 'drizzle-orm/postgres-js';
import Cursor from 'pg-cursor';
import { sql } from 'kysely';
import { until } from '../support/until.mjs';
import { CELLS, open } from './libraries.mjs';
import { load } from '../consumer/support.js';

const { drizzleTransactions, knexTransactions, prismaTransactions, typeOrmTransactions } =
  load('listener-support/transaction');

const NESTED = { propagation: 'NESTED' };
const fail = () => Promise.reject(new Error('no'));
const ignore = () => {};
const MANY = 'select generate_series(1, 5000)';

/** A test on a new database, with a pool of one. The action's `rows` are those that a later transaction sees. */
function on(name, title, action) {
  test(`${name}: ${title}`, { timeout: 30_000 }, async (t) => {
    const library = await open(
      t,
      CELLS.find((cell) => [name, `${name} on pg`].includes(cell.name)),
    );
    const { execute } = library;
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
  const { db: dataSource, execute, rows } = library;
  const [users, late] = [[], []];
  let failed = 0;
  const untilRefused = () => assert.rejects(late[failed++], /no more statements|already released/);
  dataSource.subscribers.push({
    afterInsert({ manager, entity: { id }, queryRunner }) {
      users.push(queryRunner.data.user);
      if (id === 1) return until(() => late.length > failed).then(fail);
      const round = failed;
      late.push(until(() => failed > round).then(() => manager.query('insert into orders values (9)')));
      return late.at(-1);
    },
  });
  const save = (tx) => tx.save('orders', [{ id: 1 }, { id: 2 }], { data: { user: 7 } });
  await assert.rejects(execute(save), /^Error: no/).then(untilRefused);
  await execute(() => assert.rejects(execute(save, NESTED), /^Error: no/).then(untilRefused));
  assert.deepEqual([await rows(), users], [[], [7, 7, 7, 7]]);
});

on('TypeORM', 'the outcome is that of the COMMIT, whatever its subscribers do', async (library, t) => {
  const { db: dataSource, execute, rows } = library;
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

on('Prisma', "an extension's own values are left alone, and its models are guarded", async ({ db }) => {
  const transactions = prismaTransactions(db.$extends({ client: { cache: new Map([[1, 'one']]) } }));
  const [cached, orders, parent] = await transactions.execute((tx) => [tx.cache.get(1), tx.orders, tx.$parent]);
  assert.equal(cached, 'one');
  await assert.rejects(orders.findMany(), /no more statements/);
  await assert.rejects(parent.orders.findMany(), /no more statements/);
});

const SLOW = 'select 1 from pg_sleep(0.1)';
for (const [name, read] of Object.entries({
  pg: (tx) => tx.query(new Cursor(MANY)).read(1),
  Knex: (tx) => tx.raw(MANY).stream()[Symbol.asyncIterator]().next(),
  TypeORM: async (tx) => (await tx.queryRunner.stream(MANY))[Symbol.asyncIterator]().next(),
  Kysely: (tx) =>
    tx
      .selectFrom(sql`generate_series(1, 5000)`.as('n'))
      .selectAll()
      .stream(1)
      .next(),
})) {
  on(name, 'failed work does not wait for a cursor, whether that is open or still queued', async (library) => {
    const { execute, query, rows } = library;
    await assert.rejects(
      execute((tx) => read(tx).then(fail)),
      /^Error: no/,
    );
    const queued = (tx) => Promise.all([query(tx, SLOW), sleep(10).then(() => read(tx)), sleep(30).then(fail)]);
    await assert.rejects(execute(queued), /^Error: no/);
    await execute(async (tx) => {
      await assert.rejects(execute(queued, NESTED), /^Error: no/);
      await query(tx, 'insert into orders values (1)');
    });
    assert.deepEqual(await rows(), [1]);
  });
}

for (const driver of ['pg', 'postgres.js', 'postgres.js 3', 'mysql2']) {
  on(`Drizzle on ${driver}`, 'its own savepoint rolls back alone, and is refused late', async ({ execute, rows }) => {
    let kept;
    await execute(async (tx) => {
      await assert.rejects(
        tx.transaction((own) => own.execute('insert into orders values (1)').then(() => own.rollback())),
      );
      await tx.transaction((own) => (kept = own).execute('insert into orders values (2)'));
    });
    await assert.rejects(kept.execute('insert into orders values (3)'), /no more statements/);
    assert.deepEqual(await rows(), [2]);
  });
}

on('pg', 'takes a frozen config with a callback', async ({ execute }) => {
  const work = (tx) =>
    new Promise((resolve) =>
      tx.query(Object.freeze({ text: 'select 7 as n', callback: (error, result) => resolve(error ?? result.rows) })),
    );
  assert.deepEqual(await execute(work), [{ n: 7 }]);
});

on('Knex on mysql2', 'a stream that ends well is no query-error', async ({ db, execute }) => {
  const errors = [];
  db.on('query-error', (error) => errors.push(error));
  await execute((tx) => tx.raw('select 1').stream().toArray());
  assert.deepEqual(errors, []);
});

for (const name of ['Drizzle on postgres.js', 'Drizzle on postgres.js 3']) {
  const add = (id) => (tx) => tx.execute(`insert into orders values (${id})`);

  on(name, 'savepoints may overlap, and one that swallows an error rejects with it', async ({ execute, rows }) => {
    await execute(async (tx) => {
      await Promise.all([1, 2].map((id) => tx.transaction(add(id))));
      await assert.rejects(
        tx.transaction((part) => add(1)(part).catch(ignore)),
        { code: '23505' },
      );
    });
    assert.deepEqual(await rows(), [1, 2]);
  });

  on(name, "does not commit a test's transaction that stands in for the client", async ({ db, rows }) => {
    const inTest = async (outer) => {
      Object.assign(outer, { begin: outer.savepoint, options: db.$client.options });
      const transactions = drizzleTransactions(onPostgresJs(outer));
      const execute = (...args) => transactions.execute(...args);
      await execute((tx) => add(1)(tx).then(() => assert.rejects(execute(add(1), NESTED))));
      await assert.rejects(execute((tx) => add(2)(tx).then(fail)));
      assert.deepEqual([...(await outer`select id from orders`)], [{ id: 1 }]);
      await fail();
    };
    await assert.rejects(db.$client.begin(inTest), /^Error: no/);
    assert.deepEqual(await rows(), []);
  });

  on(name, "a refused commit does not end a stranger's transaction", async ({ execute, rows }) => {
    await execute((tx) => tx.execute('create table lines (id int unique deferrable initially deferred)'));
    const ends = await Promise.allSettled([
      execute((tx) => tx.execute('insert into lines values (1), (1)')),
      execute((tx) =>
        sleep(30)
          .then(() => add(1)(tx))
          .then(fail),
      ),
      execute(add(2)),
    ]);
    assert.deepEqual(
      [ends.map(({ reason }) => reason?.code ?? reason?.message), await rows()],
      [['23505', 'no', undefined], [2]],
    );
  });
}

test('a driver that is not promised is refused, and so is a library that has moved', () => {
  assert.throws(
    () => knexTransactions(load('knex')({ client: 'cockroachdb' })),
    /^TypeError: .* Knex is tested on pg, mysql2, better-sqlite3, and not on cockroachdb/,
  );
  assert.throws(
    () => typeOrmTransactions({ options: { type: 'postgres' }, driver: {}, createQueryRunner: ignore }),
    /^TypeError: .* TypeORM lacks/,
  );
  assert.throws(
    () => drizzleTransactions(load('drizzle-orm/better-sqlite3').drizzle.mock()),
    /^TypeError: .* is tested on/,
  );
});

test('/durable refuses a template on another database', async (t) => {
  const { ApplicationContext } = load('listener-support/application');
  const { DurableEvents } = load('listener-support/durable');
  const { PgBoss } = await import('pg-boss');
  for (const cell of CELLS.filter(({ database }) => ['MariaDB', 'SQLite'].includes(database))) {
    const options = {
      boss: new PgBoss(process.env.DATABASE_URL),
      transactions: (await open(t, cell)).transactions,
      source: '/shop',
    };
    assert.throws(() => new DurableEvents(new ApplicationContext(), options), /^TypeError: .* needs PostgreSQL/);
  }
});

on('Drizzle on mysql2', 'an iterator may be left early', async ({ execute, rows }) => {
  const { sql } = await import('drizzle-orm');
  const first = async (tx) => {
    for await (const row of tx
      .select({ n: sql`seq` })
      .from(sql`seq_1_to_5000`)
      .iterator())
      return row;
  };
  assert.deepEqual(await execute(first), { n: 1 });
  await assert.rejects(
    execute((tx) => first(tx).then(fail)),
    /^Error: no/,
  );
  assert.deepEqual(await rows(), []);
});
