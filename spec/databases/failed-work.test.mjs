// What is still under way on a tx when its work fails.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { sql as drizzleSql } from 'drizzle-orm';
import { sql } from 'kysely';
import { CELLS, open } from './libraries.mjs';

const cellNamed = (name) => CELLS.find((cell) => cell.name === name);
const fail = () => Promise.reject(new Error('no'));

for (const [name, stream] of Object.entries({
  'Kysely on pg': (tx) =>
    tx
      .selectFrom(sql`generate_series(1, 50)`.as('n'))
      .selectAll()
      .stream(1),
  'Drizzle on mysql2': (tx) =>
    tx
      .select({ id: drizzleSql`id` })
      .from(drizzleSql`(select 1 as id union select 2 union select 3) n`)
      .iterator(),
})) {
  test(`${name}: the reader of a stream that is cut short gets an error, and not an end`, async (t) => {
    const { execute } = await open(t, cellNamed(name));
    let rows;
    const work = async (tx) => {
      rows = stream(tx);
      assert.equal((await rows.next()).done, false);
      return fail();
    };
    await assert.rejects(execute(work), /^Error: no/);
    await assert.rejects(rows.next(), /no more statements/);
  });
}

for (const cell of ['Knex on pg', 'Drizzle on pg', 'TypeORM on pg'].map(cellNamed)) {
  test(`${cell.name}: after a rollback, a savepoint that waited for a statement is not begun`, async (t) => {
    const { execute, query, rollBack } = await open(t, cell);
    await execute((tx) => query(tx, 'create table orders (id int)'));
    let [outcomes, isBegun] = [undefined, false];
    const work = async (tx) => {
      const slow = query(tx, 'insert into orders select 1 from pg_sleep(0.5)').then(() => {});
      await sleep(50);
      const part = execute(() => void (isBegun = true), { propagation: 'NESTED' });
      outcomes = Promise.allSettled([part, slow]);
      await sleep(50);
      await rollBack(tx);
    };
    await assert.rejects(execute(work), /rollback/i);
    const [{ status }] = await outcomes;
    const rows = await execute((tx) => query(tx, 'select id from orders'));
    assert.deepEqual([status, isBegun, rows], ['rejected', false, []]);
  });
}

test('PGlite: a tx tells whether it is closed', async (t) => {
  const { execute } = await open(t, cellNamed('PGlite'));
  const [tx, during] = await execute((tx) => [tx, tx.closed]);
  assert.deepEqual([during, tx.closed], [false, true]);
});
