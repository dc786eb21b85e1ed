// Each library's own features on the tx that its template gives: they work, and stay inside the transaction.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { drizzle as onPostgresJs } from 'drizzle-orm/postgres-js';
import Cursor from 'pg-cursor';
import { sql } from 'kysely';
import { until } from '../../support/until.mjs';
import { CELLS, open } from '../databases.js';
import { load } from '../support.js';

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
      const [insert, round] = [(inner) => inner.query('insert into orders values (9)'), failed];
      return manager.transaction((inner) => late[late.push(until(() => failed > round).then(() => insert(inner))) - 1]);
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

on(
  'TypeORM on better-sqlite3',
  "takes turns with TypeORM's own transactions, and warns of a stranger",
  async (library, t) => {
    const { db, execute, rows } = library;
    const warned = t.mock.method(console, 'warn', ignore);
    const own = db.transaction((tx) =>
      tx
        .insert('orders', { id: 1 })
        .then(() => sleep(30))
        .then(fail),
    );
    await until(() => db.createQueryRunner().isTransactionActive);
    await Promise.all([assert.rejects(own), execute((tx) => tx.save('orders', { id: 2 }))]);
    assert.deepEqual([await rows(), warned.mock.callCount()], [[2], 0]);

    let nested;
    await execute(async (tx) => {
      await tx.insert('orders', { id: 3 });
      await new Promise((begun) => (nested = db.transaction(() => sleep(30, begun()).then(fail)).catch(ignore)));
    });
    await nested;
    assert.deepEqual(await rows(), [2, 3]);
    assert.match(warned.mock.calls[0].arguments[0], /On SQLite, TypeORM .* through the tx/);
    await assert.rejects(
      execute(() => execute(ignore, { propagation: 'REQUIRES_NEW' })),
      /needs a second connection/,
    );
  },
);

const SQLITE = 'TypeORM on better-sqlite3';
const insert = (id) => (tx) => tx.insert('orders', { id });

/** As Jest and Vitest set it. */
function underTestRunner(t) {
  process.env.NODE_ENV = 'test';
  t.after(() => delete process.env.NODE_ENV);
  return t.mock.method(console, 'warn', ignore);
}

on(SQLITE, "joins a test's own transaction, whose rollback undoes it", async ({ db, execute, rows }, t) => {
  const warned = underTestRunner(t);
  const runner = db.createQueryRunner();
  await runner.startTransaction();
  await Promise.all([execute(insert(1)), db.manager.save('orders', { id: 2 }), execute(insert(3))]);
  await assert.rejects(
    execute((tx) => insert(4)(tx).then(fail)),
    /^Error: no/,
  );
  await execute((tx) =>
    insert(5)(tx).then(() => assert.rejects(execute((part) => insert(6)(part).then(fail), NESTED))),
  );
  assert.deepEqual(await rows(), [1, 2, 3, 5]);
  await runner.rollbackTransaction();
  assert.deepEqual(await rows(), []);
  assert.match(warned.mock.calls.map((call) => call.arguments[0]).join(), /has joined a transaction/);

  await assert.rejects(
    db.transaction(() => execute(insert(7)).then(fail)),
    /^Error: no/,
  );
  assert.deepEqual(await rows(), []);

  // Having joined one is no reason to join the next, which ends by itself.
  await runner.startTransaction();
  await Promise.all([execute(insert(8)), sleep(30).then(() => runner.rollbackTransaction())]);
  assert.deepEqual(await rows(), [8]);
});

on(SQLITE, 'never joins the slow transaction() of another request', async ({ db, execute, rows }, t) => {
  underTestRunner(t);
  for (const [id, manager] of [db, db.createEntityManager(), db.createQueryRunner().manager].entries()) {
    const other = assert.rejects(manager.transaction(() => sleep(1000).then(fail)));
    await Promise.all([other, sleep(10).then(() => execute(insert(id)))]);
  }
  assert.deepEqual(await rows(), [0, 1, 2]);
});

on(SQLITE, 'outside a test, waits for a slow transaction, and joins loudly after 5 s', async (library, t) => {
  const { db, execute, rows } = library;
  const printed = t.mock.method(console, 'error', ignore);
  const runner = db.createQueryRunner();
  await runner.startTransaction();
  await Promise.all([execute(insert(1)), sleep(1200).then(() => runner.rollbackTransaction())]);
  await runner.startTransaction();
  await execute(insert(2));
  await runner.rollbackTransaction();
  assert.deepEqual([await rows(), printed.mock.callCount()], [[1], 1]);
});

for (const moment of ['work', 'commit']) {
  on(
    SQLITE,
    `does not commit what the owner of a joined transaction rolls back in its ${moment}`,
    async (library, t) => {
      const { db, execute, rows } = library;
      underTestRunner(t);
      const runner = db.createQueryRunner();
      await runner.startTransaction();
      await insert(1)(runner.manager);
      let rolledBack;
      const rollBack = () => ((rolledBack ??= runner.rollbackTransaction()), sleep(20));
      if (moment === 'commit') db.subscribers.push({ beforeTransactionCommit: rollBack });
      await execute(moment === 'work' ? rollBack : ignore);
      await rolledBack;
      assert.deepEqual([await rows(), runner.isTransactionActive], [[], false]);
    },
  );
}

on(SQLITE, 'commits the next execute after a rollback that has failed', async ({ db, execute, rows }) => {
  db.subscribers.push({ beforeTransactionRollback: () => (db.subscribers.pop(), fail()) });
  await assert.rejects(execute((tx) => insert(1)(tx).then(fail)));
  await execute(insert(2));
  assert.deepEqual([await rows(), db.driver.databaseConnection.inTransaction], [[2], false]);
});

on(SQLITE, "leaves a test's spies in place", async ({ db }, t) => {
  const runner = db.createQueryRunner();
  const spies = [t.mock.method(db.manager, 'save'), t.mock.method(Object.getPrototypeOf(runner), 'startTransaction')];
  await typeOrmTransactions(db).execute(ignore);
  assert.deepEqual([db.manager.save === spies[0], spies[1].mock.callCount()], [true, 1]);
});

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

test('a driver that is not promised gets one warning, and a library that has moved another', async (t) => {
  const { mock } = t.mock.method(console, 'warn', ignore);
  const warnings = () => mock.calls.map(({ arguments: [text] }) => text);
  for (const cell of CELLS) await (await open(t, cell)).execute(ignore);
  assert.deepEqual(warnings(), []);

  const cockroach = load('knex')({ client: 'cockroachdb' });
  for (let i = 0; i < 2; i++) knexTransactions(cockroach);
  typeOrmTransactions({ options: { type: 'postgres' }, driver: {}, createQueryRunner: ignore });
  assert.equal(warnings().length, 2);
  assert.match(warnings()[0], /Knex is tested on pg, mysql2, better-sqlite3, and not on cockroachdb.* not promised/);
  assert.match(warnings()[1], /TypeORM lacks createEntityManager/);

  const sqlite = drizzleTransactions(load('drizzle-orm/better-sqlite3').drizzle.mock());
  await assert.rejects(sqlite.execute(assert.fail), /^TypeError: .* cannot await the work/);
  assert.match(warnings()[2], /not on BetterSQLiteSession/);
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

on('TypeORM on better-sqlite3', 'a subscriber of the commit may await an execute', async ({ db, execute, rows }) => {
  db.subscribers.push({
    afterTransactionCommit: () => (db.subscribers.pop(), execute((tx) => tx.insert('orders', { id: 2 }))),
  });
  await execute((tx) => tx.insert('orders', { id: 1 }));
  assert.deepEqual(await rows(), [1, 2]);
});

on(
  'TypeORM on better-sqlite3',
  'goes on after a COMMIT at which SQLite has rolled back',
  async ({ db, execute, rows }) => {
    db.subscribers.push({
      beforeTransactionCommit: ({ manager }) => (db.subscribers.pop(), manager.query('rollback').then(fail)),
    });
    await assert.rejects(
      execute((tx) => tx.insert('orders', { id: 1 })),
      /^Error: no/,
    );
    await execute((tx) => tx.insert('orders', { id: 2 }));
    assert.deepEqual(await rows(), [2]);
  },
);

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
