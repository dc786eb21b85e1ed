// What is particular to Drizzle's template: its own savepoints, and the clients that it takes or refuses.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { TransactionRollbackError } from 'drizzle-orm';
import { drizzle as onMySql } from 'drizzle-orm/mysql2';
import { drizzle as onPg } from 'drizzle-orm/node-postgres';
import { drizzle as onPostgresJs } from 'drizzle-orm/postgres-js';
import mysql from 'mysql2';
import pg from 'pg';
import postgres3 from 'postgres-3';
import { until } from '../support/until.mjs';
import { CELLS, open } from './libraries.mjs';
import { load } from '../consumer/support.js';

const { ApplicationContext } = load('listener-support/application');
const { addTransactionalListener, drizzleTransactions } = load('listener-support/transaction');

const LIMIT = { timeout: 30_000 };
const fail = () => Promise.reject(new Error('no'));
const ignore = () => {};
const cellOn = (driver) => CELLS.find(({ name }) => name === `Drizzle on ${driver}`);

/** A database of orders. `outcome` gives the rows and the events since it was last called. */
async function openShop(t, driver, settings) {
  const library = await open(t, cellOn(driver), settings);
  const { db, query } = library;
  await query(db, 'create table orders (id int primary key)');
  const context = new ApplicationContext();
  const [committed, rolledBack] = [[], []];
  addTransactionalListener(context, Number, (id) => committed.push(id));
  addTransactionalListener(context, Number, (id) => rolledBack.push(id), { phase: 'AFTER_ROLLBACK' });
  return {
    ...library,
    place: (tx, id) => query(tx, `insert into orders values (${id})`).then(() => context.publishEvent(id)),
    async outcome() {
      const rows = (await query(db, 'select id from orders order by id')).map(({ id }) => id);
      await query(db, 'delete from orders');
      return { rows, committed: committed.splice(0), rolledBack: rolledBack.splice(0) };
    },
  };
}

for (const driver of ['pg', 'postgres.js', 'postgres.js 3', 'PGlite', 'mysql2']) {
  test(`Drizzle on ${driver}`, LIMIT, async (t) => {
    const { db, execute, transactions, place, outcome } = await openShop(t, driver);
    t.afterEach(outcome);

    await t.test('tx.transaction runs as NESTED, at any depth', async () => {
      await execute(async (tx) => {
        await assert.rejects(
          tx.transaction((part) => part.transaction((inner) => place(inner, 1)).then(fail)),
          /^Error: no/,
        );
        const result = await tx.transaction(async (part) => {
          assert.equal(transactions.current, part);
          await place(part, 2);
          await part.transaction((inner) => place(inner, 3).then(fail)).catch(ignore);
          return 'result';
        });
        assert.equal(result, 'result');
      });
      assert.deepEqual(await outcome(), { rows: [2], committed: [2], rolledBack: [1, 3] });
    });

    await t.test('a part may use the outer tx', async () => {
      await execute((tx) =>
        tx.transaction(async () => {
          await place(tx, 1);
          await tx.transaction(() => place(tx, 2).then(fail)).catch(ignore);
        }),
      );
      assert.deepEqual(await outcome(), { rows: [1], committed: [1], rolledBack: [2] });
    });

    await t.test('parts that are begun together take turns', async () => {
      const work = (id) => (part) => place(part, id).then(id === 2 ? fail : ignore);
      await execute((tx) => Promise.allSettled([1, 2, 3].map((id) => tx.transaction(work(id)))));
      assert.deepEqual(await outcome(), { rows: [1, 3], committed: [1, 3], rolledBack: [2] });
    });

    await t.test("a part's rollback() undoes that part alone", async () => {
      await execute(async (tx) => {
        await assert.rejects(
          tx.transaction((part) => place(part, 1).then(() => part.rollback())),
          TransactionRollbackError,
        );
        await place(tx, 2);
      });
      assert.deepEqual(await outcome(), { rows: [2], committed: [2], rolledBack: [1] });
    });

    await t.test('a part refuses a config, which no savepoint could apply', async () => {
      await execute(async (tx) => {
        for (const config of [{ isolationLevel: 'serializable' }, { accessMode: 'read only' }]) {
          await assert.rejects(
            tx.transaction((part) => place(part, 1), config),
            /^TypeError: .* savepoint.* outer execute/,
          );
        }
        await tx.transaction((part) => place(part, 2), { isolationLevel: undefined });
      });
      assert.deepEqual(await outcome(), { rows: [2], committed: [2], rolledBack: [] });
    });

    await t.test('a second template of the database joins the first', async () => {
      await assert.rejects(
        execute(() => {
          assert.equal(drizzleTransactions(db).current, transactions.current);
          return drizzleTransactions(db)
            .execute((tx) => place(tx, 1))
            .then(fail);
        }),
        /^Error: no/,
      );
      assert.deepEqual(await outcome(), { rows: [], committed: [], rolledBack: [1] });
    });
  });
}

for (const driver of ['postgres.js', 'postgres.js 3']) {
  test(`Drizzle on ${driver}: parts take no more locks than without the template`, LIMIT, async (t) => {
    const { db, execute, query, outcome } = await openShop(t, driver);
    const locksAfterParts = async (tx) => {
      for (let id = 0; id < 100; id++) await tx.transaction((part) => query(part, `insert into orders values (${id})`));
      return (await query(tx, 'select count(*)::int from pg_locks where pid = pg_backend_pid()'))[0].count;
    };
    const without = await db.transaction(locksAfterParts);
    await outcome();
    const locks = await execute(locksAfterParts);
    assert.ok(locks <= without, `${locks} locks, against ${without}`);
  });
}

test('Drizzle on pg: a part whose rollback has timed out is never committed', LIMIT, async (t) => {
  const { url, execute, query, place, outcome } = await openShop(t, 'pg', { query_timeout: 300 });
  const holder = new pg.Client(url);
  await holder.connect();
  await holder.query('select pg_advisory_lock(1)');
  const blocked = (part) => place(part, 1).then(() => query(part, 'select pg_advisory_xact_lock(1)'));
  await assert.rejects(execute((tx) => tx.transaction(blocked).catch(() => holder.end())));
  assert.deepEqual(await outcome(), { rows: [], committed: [], rolledBack: [1] });
});

test('Drizzle on pg: the process survives an idle connection that is lost before any execute', LIMIT, async (t) => {
  const { db, url, execute, query } = await open(t, cellOn('pg'));
  const [{ pid }] = await query(db, 'select pg_backend_pid() as pid');
  const other = new pg.Client(url);
  await other.connect();
  await other.query('select pg_terminate_backend($1)', [pid]).finally(() => other.end());
  await until(() => db.$client.totalCount === 0);
  assert.deepEqual(await execute((tx) => query(tx, 'select 1 as n')), [{ n: 1 }]);
});

describe("Drizzle's template refuses", () => {
  test('one connection of mysql2, of either API', LIMIT, async (t) => {
    const { url } = await open(t, cellOn('mysql2'));
    const connection = mysql.createConnection(url);
    t.after(() => connection.destroy());
    await connection.promise().connect();
    for (const client of [connection, connection.promise()])
      assert.throws(() => drizzleTransactions(onMySql(client)), /^TypeError: .* one connection.* mysql\.createPool/);
  });

  test('one Client of pg', () => {
    const db = onPg(new pg.Client(process.env.DATABASE_URL));
    assert.throws(() => drizzleTransactions(db), /^TypeError: .* one connection.* new pg\.Pool/);
  });

  test('a postgres.js before 3.4, which has no reserve', () => {
    const client = Object.assign(postgres3(process.env.DATABASE_URL), { reserve: undefined });
    assert.throws(() => drizzleTransactions(onPostgresJs(client)), /^TypeError: .* 3\.4\.3/);
  });

  test('an untested driver', () => {
    const [sqlite, proxy] = [load('drizzle-orm/better-sqlite3'), load('drizzle-orm/pg-proxy')];
    assert.throws(() => drizzleTransactions(sqlite.drizzle.mock()), /BetterSQLiteSession/);
    assert.throws(() => drizzleTransactions(proxy.drizzle(assert.fail)), /PgRemoteSession/);
  });
});
