// Runs on PGlite, which Jest on Node 20 cannot load: `node --expose-gc pglite.mjs`. Prints each check that has held.
import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { setImmediate as tick } from 'node:timers/promises';
import { PGlite } from '@electric-sql/pglite';
import { ApplicationContext } from 'listener-support/application';
import { addTransactionalListener, pgliteTransactions } from 'listener-support/transaction';
import { emptyDatabaseFor } from '../support/pglite.mjs';

const db = new PGlite(await emptyDatabaseFor(import.meta.url));
await db.exec('create table orders (id int unique deferrable initially deferred)');
const transactions = pgliteTransactions(db);
const ids = async () => (await db.query('select id from orders order by id')).rows.map(({ id }) => id);

class Placed {
  constructor(id) {
    this.id = id;
  }
}

async function check(name, action) {
  const context = new ApplicationContext();
  const heard = [];
  const place = (id, then) =>
    transactions.execute(async (tx) => {
      await tx.query('insert into orders values ($1)', [id]);
      const event = new Placed(id);
      context.publishEvent(event);
      await then?.(tx, event);
    });
  addTransactionalListener(context, Placed, ({ id }) => void heard.push(id));
  await action({ context, place, heard });
  await context.close();
  await db.exec('delete from orders');
  console.log(name);
}

await check("a listener's write after the commit is kept", async ({ context, place }) => {
  addTransactionalListener(context, Placed, () => place(2), { once: true });
  await place(1);
  assert.deepEqual(await ids(), [1, 2]);
});

await check('a failed commit is not heard', async ({ place, heard }) => {
  await assert.rejects(
    place(1, (tx) => tx.exec('insert into orders values (1)')),
    /duplicate key/,
  );
  assert.deepEqual([await ids(), heard], [[], []]);
});

await check('a swallowed SQL error is not heard', async ({ place, heard }) => {
  await assert.rejects(
    place(1, (tx) => tx.exec('select 1/0').catch(() => {})),
    /aborted/,
  );
  assert.deepEqual([await ids(), heard], [[], []]);
});

await check('1,000 requests keep apart and leave nothing behind', async ({ context, place, heard }) => {
  const request = new AsyncLocalStorage();
  const seen = [[], [], []];
  const references = [];
  const timers = [];
  [{}, { async: true }, { phase: 'AFTER_ROLLBACK' }].forEach((options, i) => {
    const listener = ({ id }) => seen[i].push(request.getStore() === id && !transactions.current ? id : 'wrong');
    addTransactionalListener(context, Placed, listener, options);
  });
  const all = Array.from({ length: 1000 }, (_, id) => id);
  const idle = () => {};
  const finish = (tx, event) => {
    references.push(new WeakRef(tx), new WeakRef(event));
    // It keeps the async context of the work alive, as a pooled connection does.
    timers.push(setTimeout(idle, 1e6));
    if (event.id % 3 === 0) throw 'refused';
  };
  await Promise.allSettled(all.map((id) => request.run(id, place, id, finish)));
  await context.whenIdle();

  const [committed, refused] = [all.filter((id) => id % 3 > 0), all.filter((id) => id % 3 === 0)];
  const sorted = [heard, ...seen].map((list) => list.toSorted((a, b) => a - b));
  assert.deepEqual([await ids(), ...sorted], [committed, committed, committed, committed, refused]);
  await tick();
  globalThis.gc();
  assert.deepEqual([references.length, references.filter((reference) => reference.deref()).length], [2000, 0]);
  timers.forEach(clearTimeout);
});

await db.close();
