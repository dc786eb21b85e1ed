// What users of each library habitually write, on every driver that is promised.
import assert from 'node:assert/strict';
import { after, before, beforeEach, describe, test } from 'node:test';
import pg from 'pg';
import { until } from '../support/until.mjs';
import { CELLS, open } from './libraries.mjs';
import { load } from '../consumer/support.js';

const { ApplicationContext } = load('listener-support/application');
const templates = load('listener-support/transaction');

const NESTED = { propagation: 'NESTED' };
const ignore = () => {};
const fail = () => Promise.reject(new Error('no'));
const cellOf = (wanted) => CELLS.find(({ name }) => name === wanted);

/** Each library's own savepoint. */
const OWN = { Knex: 'transaction', Drizzle: 'transaction', TypeORM: 'transaction', Prisma: '$transaction' };

for (const { name, library: libraryName, database: kind, pooled, create, connect } of CELLS) {
  const where = (applies) => (applies ? test : () => {});
  const own = (tx, work) => tx[OWN[libraryName]](work);
  const make = Object.entries(templates).find(
    ([key]) => key.toLowerCase() === `${libraryName.toLowerCase()}transactions`,
  )[1];

  describe(name, { timeout: 60_000 }, () => {
    let database, library, query, context, heard;
    const execute = (...args) => library.transactions.execute(...args);
    const place = async (tx, id) => {
      await query(tx, `insert into orders values (${id})`);
      context.publishEvent(id);
    };
    /** The rows, and the events of the later phases. */
    const outcome = async () => ({
      rows: (await execute((tx) => query(tx, 'select id from orders order by id'))).map(({ id }) => id),
      ...heard,
    });

    before(async () => {
      database = await create();
      library = await connect({ connectionString: database.url, max: 3 });
      ({ query } = library);
      await execute((tx) => query(tx, 'create table orders (id int primary key)'));
    });
    after(() => library.close().then(database.drop));
    beforeEach(async () => {
      await execute((tx) => query(tx, 'delete from orders'));
      context = new ApplicationContext();
      heard = { AFTER_COMMIT: [], AFTER_ROLLBACK: [] };
      for (const [phase, ids] of Object.entries(heard))
        templates.addTransactionalListener(context, Number, (id) => void ids.push(id), { phase });
    });

    where(libraryName in OWN)("the events of the library's own savepoint share its fate", async () => {
      await execute(async (tx) => {
        assert.equal(await own(tx, (part) => place(part, 1).then(() => 'result')), 'result');
        const twoLevels = (part) => place(part, 2).then(() => own(tx, (inner) => place(inner, 3)));
        await assert.rejects(
          own(tx, (part) => twoLevels(part).then(fail)),
          /^Error: no/,
        );
        await Promise.all([4, 5].map((id) => own(tx, (part) => place(part, id))));
      });
      assert.deepEqual(await outcome(), { rows: [1, 4, 5], AFTER_COMMIT: [1, 4, 5], AFTER_ROLLBACK: [2, 3] });
    });

    where(libraryName in OWN && pooled)('its own savepoint belongs to its tx, even in a REQUIRES_NEW', async () => {
      const apart = (work) => execute(work, { propagation: 'REQUIRES_NEW' });
      const work = (tx) => execute(() => apart(() => own(tx, (part) => place(part, 1))), NESTED).then(fail);
      await assert.rejects(execute(work), /^Error: no/);
      const [kept] = await execute((tx) => [tx]);
      await assert.rejects(async () => own(kept, (part) => place(part, 2)), /no more statements|already released/);
      assert.deepEqual(await outcome(), { rows: [], AFTER_COMMIT: [], AFTER_ROLLBACK: [1] });
    });

    where(libraryName === 'Knex')('a savepoint without a callback, or without a promise, is refused', async () => {
      await execute(async (tx) => {
        const forms = [
          () => tx.transaction(),
          () => tx.savepoint(),
          tx.transactionProvider(),
          () => tx.transaction(ignore),
        ];
        for (const form of forms) await assert.rejects(form, /^TypeError: .* needs a callback/);
        await tx.batchInsert('orders', [{ id: 1 }]);
        await tx.schema.createTable('notes', (table) => table.integer('id'));
        await tx.schema.alterTable('notes', (table) => table.text('id').alter());
      });
      assert.deepEqual((await outcome()).rows, [1]);
    });

    where(libraryName === 'Kysely')('a transaction in the transaction is refused', async () => {
      await assert.rejects(
        execute((tx) => tx.transaction()),
        /not supported/,
      );
      await assert.rejects(
        execute((tx) => tx.startTransaction()),
        /must not call startTransaction/,
      );
    });

    test('a second template of the instance joins the first, unless its options differ', async () => {
      await assert.rejects(
        execute(() =>
          make(library.db)
            .execute((tx) => place(tx, 1))
            .then(fail),
        ),
        /^Error: no/,
      );
      assert.deepEqual(await outcome(), { rows: [], AFTER_COMMIT: [], AFTER_ROLLBACK: [1] });
      assert.throws(() => make(library.db, { outside: (action) => action() }), /^TypeError: .* other options/);
    });

    test('a statement beside a part is refused, and one from inside it may use the outer tx', async () => {
      await execute(async (tx) => {
        let beside;
        const part = execute(
          () =>
            place(tx, 1)
              .then(() => until(() => (beside ??= 'now') === 'done'))
              .then(fail),
          NESTED,
        );
        await until(() => beside);
        const refusal = await place(tx, 2).then(ignore, (error) => error.cause ?? error);
        beside = 'done';
        await assert.rejects(part, /^Error: no/);
        assert.match(String(refusal), /NESTED part .* is running/);
        await place(tx, 3);
      });
      assert.deepEqual(await outcome(), { rows: [3], AFTER_COMMIT: [3], AFTER_ROLLBACK: [1] });
    });

    test('work that fails after it has committed does not count as rolled back', async () => {
      const ddl = kind === 'MariaDB' ? ['drop table if exists nothing', 'create table orders (id int)'] : [];
      const rows = [];
      for (const text of ['commit', ...ddl]) {
        const work = async (tx) => {
          await place(tx, rows.push(rows.length + 1));
          await query(tx, text).finally(fail);
        };
        await assert.rejects(execute(work), /^Error: no/);
        await assert.rejects(
          execute(() => execute(work, NESTED)),
          /^Error: no/,
        );
      }
      assert.deepEqual(await outcome(), { rows, AFTER_COMMIT: [], AFTER_ROLLBACK: [] });
    });

    test('a late branch of a part that has rolled back writes nothing through the outer tx', async () => {
      await execute(async (tx) => {
        let open, late;
        const gate = new Promise((resolve) => (open = resolve));
        const part = () => Promise.all([fail(), (late = gate.then(() => place(tx, 1)))]);
        await execute(part, NESTED).catch(open);
        await assert.rejects(late);
        await place(tx, 2);
      });
      assert.deepEqual(await outcome(), { rows: [2], AFTER_COMMIT: [2], AFTER_ROLLBACK: [] });
    });

    test('a ROLLBACK TO, which would undo no event, rolls everything back', async () => {
      const work = async (tx) => {
        await query(tx, 'savepoint mine');
        await place(tx, 1);
        await query(tx, '/* undo */ rollback to savepoint mine').catch(ignore);
      };
      await assert.rejects(execute(work), /sent ROLLBACK TO/);
      assert.deepEqual(await outcome(), { rows: [], AFTER_COMMIT: [], AFTER_ROLLBACK: [1] });
    });
  });
}

test('pg: a callback is in the transaction of its query', async (t) => {
  const { execute, transactions } = await open(t, cellOf('pg'));
  const work = (tx) => new Promise((resolve) => tx.query('select 1', () => resolve(transactions.current === tx)));
  assert.deepEqual([await execute(work), await execute(() => execute(work, NESTED))], [true, true]);
});

test('Knex on pg: a ROLLBACK that times out frees its locks', async (t) => {
  const { execute, query, url } = await open(t, cellOf('Knex on pg'), { query_timeout: 100 });
  await assert.rejects(
    execute((tx) => query(tx, 'select pg_advisory_xact_lock(1), pg_sleep(0.5)')),
    /timeout/,
  );
  const other = new pg.Pool({ connectionString: url, lock_timeout: 3000 });
  await other.query('select pg_advisory_xact_lock(1)').finally(() => other.end());
});

for (const name of ['pg', 'Drizzle on pg']) {
  test(`${name}: an idle connection may be lost before the first execute`, async (t) => {
    const { db, execute, query, url } = await open(t, cellOf(name));
    const [{ pid }] = await query(db, 'select pg_backend_pid() as pid');
    const other = new pg.Pool({ connectionString: url });
    await other.query('select pg_terminate_backend($1, 5000)', [pid]).finally(() => other.end());
    await until(() => (db.$client ?? db).totalCount === 0);
    assert.equal(await execute(() => 'alive'), 'alive');
  });
}
