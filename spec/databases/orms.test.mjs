// TypeORM and Prisma: their own savepoints, Prisma's timeout, and the set-ups that are refused.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { DataSource } from 'typeorm';
import { CELLS, open, prismaClient } from './libraries.mjs';
import { nativeBinding } from './sqlite.mjs';
import { importFromManual, load } from '../consumer/support.js';

const { ApplicationContext } = load('listener-support/application');
const { addTransactionalListener, prismaTransactions, typeOrmTransactions } = load('listener-support/transaction');

const ignore = () => {};
const cellOf = (name) => CELLS.find((cell) => cell.name === name);

async function shop(t, name, settings) {
  const library = await open(t, cellOf(name), settings);
  const { db, query } = library;
  await query(db, 'create table orders (id int primary key)');
  const context = new ApplicationContext();
  const heard = [];
  for (const phase of ['AFTER_COMMIT', 'AFTER_ROLLBACK'])
    addTransactionalListener(context, Number, (id) => void heard.push(`${phase} ${id}`), { phase });
  async function place(tx, id) {
    await (tx.orders ? tx.orders.create({ data: { id } }) : tx.getRepository('orders').save({ id }));
    context.publishEvent(id);
  }
  const rows = async () => (await query(db, 'select id from orders order by id')).map(({ id }) => id);
  return { ...library, heard, place, rows };
}

const nest = (tx, work) => (tx.orders ? tx.$transaction(work) : tx.transaction(work));

for (const name of ['TypeORM on pg', 'TypeORM on mysql2', 'Prisma on pg']) {
  test(`${name}: the events of its own savepoint share the fate of that savepoint`, async (t) => {
    const { execute, heard, place, rows } = await shop(t, name);
    await execute(async (tx) => {
      const result = await nest(tx, async (part) => {
        await place(part, 1);
        const failing = nest(part, (inner) => place(inner, 2).then(() => Promise.reject(new Error('no stock'))));
        await assert.rejects(failing, /no stock/);
        return 'placed';
      });
      assert.equal(result, 'placed');
      await place(tx, 3);
    });
    assert.deepEqual(await rows(), [1, 3]);
    assert.deepEqual(heard.sort(), ['AFTER_COMMIT 1', 'AFTER_COMMIT 3', 'AFTER_ROLLBACK 2']);
  });

  test(`${name}: REQUIRES_NEW is refused on a pool of one`, { timeout: 20_000 }, async (t) => {
    const { execute } = await open(t, cellOf(name));
    await assert.rejects(
      execute(() => execute(ignore, { propagation: 'REQUIRES_NEW' })),
      /REQUIRES_NEW/,
    );
  });
}

for (const name of ['TypeORM on pg', 'Prisma on pg']) {
  test(`${name}: its own savepoint commits no row after query_timeout`, async (t) => {
    const { execute, heard, place, query, rows } = await shop(t, name, { query_timeout: 400 });
    const slow = (part) => place(part, 1).then(() => query(part, 'select pg_sleep(1)::text'));
    await assert.rejects(
      execute((tx) => nest(tx, slow).catch(ignore)),
      /savepoint in it could not be rolled back/,
    );
    assert.deepEqual(await rows(), []);
    assert.deepEqual(heard, ['AFTER_ROLLBACK 1']);
  });
}

test('TypeORM: a savepoint without a callback is refused, and what may begin a transaction still works', async (t) => {
  const { execute, rows } = await shop(t, 'TypeORM on pg');
  await execute(async (tx) => {
    await assert.rejects(async () => tx.queryRunner.startTransaction(), /tx\.transaction\(/);
    await tx.save('orders', [{ id: 1 }, { id: 2 }]);
    await tx.remove('orders', { id: 2 });
    await tx.createQueryBuilder().insert().into('orders').values({ id: 3 }).useTransaction(true).execute();
    await tx.getRepository('orders').manager.transaction('READ COMMITTED', (part) => part.save('orders', { id: 4 }));
  });
  assert.deepEqual(await rows(), [1, 3, 4]);
});

test('TypeORM: SQLite is refused, and a DataSource has one template', async (t) => {
  const sqlite = new DataSource({ type: 'better-sqlite3', database: ':memory:' });
  assert.throws(() => typeOrmTransactions(sqlite), /not on better-sqlite3/);
  const { db, transactions } = await open(t, cellOf('TypeORM on pg'));
  assert.equal(typeOrmTransactions(db), transactions);
});

test('Prisma: another adapter is refused, and a client has one template', () => {
  const db = prismaClient({ connectionString: process.env.DATABASE_URL });
  assert.equal(prismaTransactions(db), prismaTransactions(db));
  const other = prismaClient({ connectionString: process.env.DATABASE_URL });
  other._engineConfig.adapter.adapterName = '@prisma/adapter-mariadb';
  assert.throws(() => prismaTransactions(other), /not on @prisma\/adapter-mariadb/);
});

test("Prisma: a batch is refused if it has another client's operation", async (t) => {
  const { db, execute, rows } = await shop(t, 'Prisma on pg', { max: 2 });
  await assert.rejects(
    execute((tx) => tx.$transaction([db.orders.create({ data: { id: 1 } })])),
    /operations of tx/,
  );
  assert.deepEqual(await rows(), []);
});

test("Prisma: the client's timeout rolls back all of the work", async (t) => {
  const { url, place, query, rows, heard, db: other } = await shop(t, 'Prisma on pg');
  async function withTimeout(settings, use) {
    const db = prismaClient({ connectionString: url, max: 1, ...settings }, { timeout: 300 });
    await db.orders.count();
    await use(prismaTransactions(db), db).finally(() => db.$disconnect());
  }

  await t.test('in an operation of several statements', () =>
    withTimeout({}, async (transactions) => {
      await query(
        other,
        `create function slow() returns trigger language plpgsql as
         'begin if new.id = 100 then perform pg_sleep(0.6); end if; return new; end'`,
      );
      await query(other, 'create trigger slow before insert on orders for each row execute function slow()');
      // Prisma splits so many rows into several statements.
      const data = Array.from({ length: 33_000 }, (_, index) => ({ id: 100 + index }));
      await assert.rejects(
        transactions.execute((tx) => tx.orders.createMany({ data })),
        /timeout of 300 ms/,
      );
      assert.deepEqual(await rows(), []);
    }),
  );

  await t.test('while the work waits, and gives the connection back meanwhile', () =>
    withTimeout({}, async (transactions, db) => {
      // The pool has one connection, so the count waits for the rollback.
      const waiting = transactions.execute((tx) => place(tx, 1).then(() => db.orders.count()));
      await assert.rejects(waiting, /timeout of 300 ms/);
      assert.deepEqual([await rows(), heard], [[], ['AFTER_ROLLBACK 1']]);
    }),
  );

  await t.test('after query_timeout, so that the next request commits none of it', () =>
    withTimeout({ query_timeout: 200 }, async (transactions) => {
      await assert.rejects(
        transactions.execute((tx) => place(tx, 2).then(() => query(tx, 'select pg_sleep(1)::text'))),
      );
      await sleep(500);
      await transactions.execute((tx) => place(tx, 3));
      assert.deepEqual(await rows(), [3]);
    }),
  );
});

test("the manual's template for tests on SQLite keeps concurrent transactions apart", async (t) => {
  const { testTransactions } = await importFromManual('recipes.md', 'testTransactions');
  const db = await new DataSource({ type: 'better-sqlite3', database: ':memory:', nativeBinding }).initialize();
  t.after(() => db.destroy());
  await db.query('create table orders (id int primary key, total int check (total > 0))');
  const [transactions, context, heard] = [testTransactions(db), new ApplicationContext(), []];
  addTransactionalListener(context, Number, (id) => void heard.push(id));
  const place = (id, total) =>
    transactions.execute(async (tx) => {
      context.publishEvent(id);
      await tx.query('insert into orders values (?, ?)', [id, total]);
    });
  await Promise.allSettled([place(1, 40), place(2, 0)]);
  assert.deepEqual([heard, await db.query('select id from orders')], [[1], [{ id: 1 }]]);
});
