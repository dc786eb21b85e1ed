// The manual's `begin` and `savepoint` functions, each on its own library and a real database.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { after, before, beforeEach, describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { PGlite } from '@electric-sql/pglite';
import { drizzle } from 'drizzle-orm/node-postgres';
import knex from 'knex';
import { Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { createDatabase } from '../../../.build/postgres.mjs';
import { importFromManual, PROJECT } from '../support.js';

const load = createRequire(join(PROJECT, 'package.json'));
const { ApplicationContext } = load('listener-support/application');
const { addTransactionalListener, TransactionPhase } = load('listener-support/transaction');

const poolOf = (url) => new pg.Pool({ connectionString: url }).on('error', () => {});
// Each gives the library's own object, how to run SQL on that or on a transaction, and how to close it.
const libraries = {
  knex: (url) => [knex({ client: 'pg', connection: url }), (on, text) => on.raw(text), (db) => db.destroy()],
  kysely: (url) => [
    new Kysely({ dialect: new PostgresDialect({ pool: poolOf(url) }) }),
    (on, text) => sql.raw(text).execute(on),
    (db) => db.destroy(),
  ],
  'drizzle-orm/node-postgres': (url) => [
    drizzle(poolOf(url)),
    (on, text) => on.execute(text),
    (db) => db.$client.end(),
  ],
  pg: (url) => [poolOf(url), (on, text) => on.query(text), (db) => db.end()],
  '@electric-sql/pglite': () => [new PGlite(), (on, text) => on.query(text), (db) => db.close()],
};

for (const [name, connect] of Object.entries(libraries)) {
  describe(name, () => {
    let database, db, query, close, transactions, context, heard;
    const rows = async () => (await query(db, 'select id from orders order by id')).rows.map(({ id }) => id);
    const place = (id, options, then = () => {}) =>
      transactions.execute(async (tx) => {
        await query(tx, `insert into orders values (${id})`);
        context.publishEvent(id);
        return then(tx);
      }, options);
    const swallowSqlError = (tx) => query(tx, 'select 1/0').catch(() => {});
    const NESTED = { propagation: 'NESTED' };

    before(async () => {
      database = await createDatabase();
      [db, query, close] = connect(database.url);
      await query(db, 'create table orders (id int unique deferrable initially deferred)');
      transactions = (await importFromManual('transaction.md', `from '${name}'`)).transactionsOf(db);
    });
    after(() => close(db).then(database.drop));
    beforeEach(async () => {
      await query(db, 'delete from orders');
      heard = [];
      context = new ApplicationContext();
      for (const phase of Object.values(TransactionPhase)) {
        addTransactionalListener(context, Number, (id) => void heard.push(`${phase} ${id}`), { phase });
      }
    });
    const later = () => heard.filter((entry) => /AFTER_(COMMIT|ROLLBACK)/.test(entry));

    test('a commit, whose listener sees the row and writes in a transaction of its own', async () => {
      addTransactionalListener(context, Number, async () => place((await rows())[0] + 1), { once: true, order: 1 });
      assert.equal(await place(1, {}, () => 'result'), 'result');
      assert.deepEqual(
        [await rows(), later()],
        [
          [1, 2],
          ['AFTER_COMMIT 2', 'AFTER_COMMIT 1'],
        ],
      );
    });

    test('a rollback', async () => {
      await assert.rejects(
        place(1, {}, () => Promise.reject(new Error('no'))),
        /^Error: no/,
      );
      assert.deepEqual([await rows(), heard], [[], ['AFTER_ROLLBACK 1', 'AFTER_COMPLETION 1']]);
    });

    test('savepoints: one kept, one rolled back with one inside it, and one with a swallowed SQL error', async () => {
      await place(1, {}, async () => {
        await place(2, NESTED);
        await assert.rejects(place(3, NESTED, () => place(4, NESTED).then(() => Promise.reject(new Error('no')))));
        await assert.rejects(place(5, NESTED, swallowSqlError));
      });
      assert.deepEqual(await rows(), [1, 2]);
      assert.deepEqual(later(), [
        'AFTER_ROLLBACK 3',
        'AFTER_ROLLBACK 4',
        'AFTER_ROLLBACK 5',
        'AFTER_COMMIT 1',
        'AFTER_COMMIT 2',
      ]);
    });

    test('a commit that fails on a deferred constraint', async () => {
      await assert.rejects(place(1, {}, (tx) => query(tx, 'insert into orders values (1)')));
      assert.deepEqual([await rows(), heard], [[], ['BEFORE_COMMIT 1', 'AFTER_COMPLETION 1']]);
    });

    test('a swallowed SQL error, after which COMMIT would roll back in silence', async () => {
      await assert.rejects(place(1, {}, swallowSqlError));
      assert.deepEqual([await rows(), later()], [[], []]);
    });
  });
}

test("the manual's durable shop mails a committed order", async (t) => {
  const log = t.mock.method(console, 'log', () => {});
  const { url, drop } = await createDatabase();
  const pool = poolOf(url);
  const transactions = (await importFromManual('transaction.md', "from 'pg'")).transactionsOf(pool);
  const { OrderPlaced, startShop } = await importFromManual('durable.md', 'startShop');
  const { context, stop } = await startShop(url, transactions);
  t.after(() =>
    stop()
      .then(() => pool.end())
      .then(drop),
  );
  await transactions.execute(() => context.publishEvent(new OrderPlaced(7)));
  for (let waited = 0; waited < 200 && log.mock.callCount() === 0; waited++) await sleep(50);
  assert.deepEqual(log.mock.calls[0].arguments, ['mail for 7']);
});
