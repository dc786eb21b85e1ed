// DurableEvents.start on every template for PostgreSQL, with no option db.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { drizzle } from 'drizzle-orm/postgres-js';
import postgres from 'postgres';
import { CELLS } from './libraries.mjs';
import { load } from '../consumer/support.js';

const { ApplicationContext } = load('listener-support/application');
const { DurableEvents } = load('listener-support/durable');
const { drizzleTransactions } = load('listener-support/transaction');

/** Holds what a library could take for a placeholder, or for the syntax of an array. */
const TEXT = `? :a $1 {"b",\\} 'é'`;

const onPostgresJs = CELLS.find(({ name }) => name === 'Drizzle on postgres.js');
const withoutArrayTypes = {
  ...onPostgresJs,
  name: 'Drizzle on postgres.js with no array types',
  connect({ connectionString }) {
    const db = drizzle(postgres(connectionString, { fetch_types: false, prepare: false }));
    return {
      transactions: drizzleTransactions(db),
      query: (tx, text) => tx.execute(text),
      close: () => db.$client.end(),
    };
  },
};

for (const cell of [...CELLS.filter(({ database }) => /^(PostgreSQL|PGlite)$/.test(database)), withoutArrayTypes]) {
  test(`${cell.name}: events are stored, and completed, in the template's transactions`, async (t) => {
    const { url, drop } = await cell.create();
    const { db, transactions, query, close } = await cell.connect({ connectionString: url, max: 3 });
    const failures = [];
    const context = new ApplicationContext({ asyncExceptionHandler: (error) => failures.push(error.message) });
    t.after(() => context.close().finally(close).finally(drop));
    const durable = await DurableEvents.start(context, {
      connection: url ?? db.$client ?? db,
      transactions,
      source: '/shop',
    });
    durable.externalize(Number, {
      type: TEXT,
      encode: (id) => [id, TEXT],
      decode: ([id, text]) => text === TEXT && id,
    });
    await transactions.execute((tx) => query(tx, 'create table orders (id int)'));
    const write = async (id, { tx }) => {
      await query(tx, `insert into orders values (${id})`);
      if (id === 2) throw new Error('refused');
    };
    await durable.addListener('write', Number, write, { transactional: true, retryLimit: 0, batchSize: 5 });

    const many = Array.from({ length: 12 }, (_, n) => n + 3);
    for (const ids of [[1, 2], many]) await transactions.execute(() => ids.forEach((id) => context.publishEvent(id)));
    await assert.rejects(
      transactions.execute(() => (context.publishEvent(99), Promise.reject(new Error('undone')))),
      /undone/,
    );
    await durable.whenIdle();

    const rows = await transactions.execute((tx) => query(tx, 'select id from orders order by id'));
    const failed = await durable.getFailed('write');
    assert.deepEqual(
      [Array.from(rows, ({ id }) => id), failed.map(({ data }) => data), failures],
      [[1, ...many], [[2, TEXT]], ['refused']],
    );
  });
}
