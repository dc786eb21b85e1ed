// The manual's templates for the libraries that keep a transaction in the async context.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises';
import { EntitySchema, MikroORM } from '@mikro-orm/postgresql';
import { createNamespace } from 'cls-hooked';
import { DataTypes, Sequelize } from 'sequelize';
import { createDatabase } from '../../../.build/postgres.mjs';
import { until } from '../../support/until.mjs';
import { importFromManual, load } from '../support.js';

const { ApplicationContext } = load('listener-support/application');
const { DurableEvents } = load('listener-support/durable');
const { addTransactionalListener } = load('listener-support/transaction');

// Neither `insert` nor `query` is given a transaction: the library finds it in the async context.
// `writes` has more ways to insert a row, and `connectionOf` gives the connection of pg behind a `tx`.
const recipes = {
  async MikroORM(clientUrl) {
    const Order = new EntitySchema({
      name: 'Orders',
      properties: { id: { type: 'number', primary: true }, total: { type: 'number', nullable: true } },
    });
    const orm = await MikroORM.init({ clientUrl, entities: [Order], allowGlobalContext: true });
    await orm.schema.createSchema();
    const { mikroOrmTransactions } = await importFromManual('transaction.md', 'mikroOrmTransactions');
    return {
      transactions: mikroOrmTransactions(orm),
      insert: (id) => orm.em.insert(Order, { id }),
      query: (text) => orm.em.execute(text),
      writes: {
        flush: (id) => orm.em.persist(orm.em.create(Order, { id })).flush(),
        'a transaction of the library': (id) => orm.em.transactional((em) => em.insert(Order, { id })),
      },
      connectionOf: (em) => em.getTransactionContext().client.acquireConnection(),
      close: () => orm.close(),
      orm,
    };
  },
  async Sequelize(url) {
    const namespace = createNamespace('shop');
    Sequelize.useCLS(namespace);
    const db = new Sequelize(url, { logging: false });
    const Order = db.define('order', { id: { type: DataTypes.INTEGER, primaryKey: true } }, { timestamps: false });
    await db.sync();
    const { sequelizeTransactions } = await importFromManual('transaction.md', 'sequelizeTransactions');
    return {
      transactions: sequelizeTransactions(db, namespace),
      insert: (id) => Order.create({ id }),
      query: (text) => db.query(text, { type: 'SELECT' }),
      writes: {
        findOrCreate: (id) => Order.findOrCreate({ where: { id } }),
        'a transaction of the library': (id) => db.transaction(() => Order.create({ id })),
      },
      connectionOf: (transaction) => transaction.connection,
      close: () => db.close(),
      Order,
      db,
    };
  },
};

const ignore = () => {};
const fail = () => Promise.reject(new Error('no'));
const fateOf = (promise) =>
  promise.then(
    () => 'accepted',
    () => 'refused',
  );

/** Connects a recipe to a new database for one test. */
async function open(t, connect) {
  const { url, drop } = await createDatabase();
  const recipe = await connect(url);
  t.after(() => recipe.close().then(drop));
  const ids = async () => (await recipe.query('select id from orders order by id')).map(({ id }) => id);
  return { ...recipe, url, ids };
}

/** Runs `action` in a promise that some work has left behind, once its `execute` has settled. The work ends with `end`. */
async function afterWork(transactions, end, action) {
  let stray, resume;
  const resumed = new Promise((resolve) => (resume = resolve));
  await transactions.execute(() => ((stray = resumed.then(action)), end())).catch(ignore);
  resume();
  return fateOf(stray);
}

for (const [name, connect] of Object.entries(recipes)) {
  test(`${name}: what runs outside the template's transaction is outside the library's too`, async (t) => {
    const { transactions, insert, query, ids } = await open(t, connect);
    const seen = [];
    const context = new ApplicationContext({ asyncExceptionHandler: (error) => seen.push(error) });
    addTransactionalListener(context, Number, async () => seen.push(await ids(), await transactions.execute(ids)));
    let isInserted = false;
    context.addApplicationListener(String, () => insert(2).then(() => (isInserted = true)), { async: true });

    let late;
    await transactions.execute(async () => {
      await insert(1);
      context.publishEvent(1);
      late = tick().then(() => transactions.execute(ids));
    });
    assert.deepEqual([...seen, await late], [[1], [1], [1]]);

    const failing = async () => {
      context.publishEvent('async');
      await until(() => isInserted);
      await transactions.execute(() => insert(3), { propagation: 'REQUIRES_NEW' });
      await insert(4);
      throw new Error('no');
    };
    await assert.rejects(transactions.execute(failing), /^Error: no/);
    await assert.rejects(transactions.execute(() => insert(5).then(() => query('select 1/0').catch(() => {}))));
    assert.deepEqual([await ids(), seen.length], [[1, 2, 3], 2]);

    const level = () => query("select current_setting('transaction_isolation') as level");
    assert.deepEqual(await transactions.execute(level, { isolation: 'SERIALIZABLE' }), [{ level: 'serializable' }]);
  });

  test(`${name}: work that has ended writes nothing more, unless it calls execute`, async (t) => {
    const { transactions, insert, query, writes, ids } = await open(t, connect);
    const ways = { insert, SQL: (id) => query(`insert into orders (id) values (${id}) returning id`), ...writes };
    const accepted = [];
    let id = 0;
    for (const [ending, end] of Object.entries({ commit: ignore, rollback: fail })) {
      for (const [way, write] of Object.entries(ways)) {
        const late = await afterWork(transactions, end, () => write(++id));
        if (late === 'accepted') accepted.push(`${way} after a ${ending}`);
      }
    }
    assert.deepEqual([accepted, await ids()], [[], []]);

    await afterWork(transactions, ignore, () => transactions.execute(() => insert(101)));
    await afterWork(transactions, fail, () => transactions.execute(() => insert(102)));
    assert.deepEqual(await ids(), [101, 102]);

    // Each way works within the work, and outside any.
    for (const write of Object.values(ways)) await transactions.execute(() => write(++id)).then(() => write(++id));
    assert.equal((await ids()).length, 2 + 2 * Object.keys(ways).length);
  });

  test(`${name}: a parallel branch of failed work leaves no row`, async (t) => {
    const { transactions, insert, ids } = await open(t, connect);
    let branch;
    const insertMany = async () => {
      for (let id = 1; id <= 20; id++) await insert(id).catch(ignore);
    };
    const work = () => Promise.all([(branch = insertMany()), insert(0).then(fail)]);
    await assert.rejects(transactions.execute(work), /^Error: no/);
    await branch;
    assert.deepEqual(await ids(), []);
  });

  test(`${name}: the listeners of a late event can write`, async (t) => {
    const { transactions, insert, ids } = await open(t, connect);
    const context = new ApplicationContext();
    const write = (id) => transactions.execute(() => insert(id));
    addTransactionalListener(context, Number, (id) => insert(id).then(() => write(100 + id)), {
      fallbackExecution: true,
    });
    await afterWork(transactions, ignore, () => context.publishEventAsync(3));
    assert.equal(await afterWork(transactions, fail, () => context.publishEventAsync(4)), 'refused');
    context.addApplicationListener(Number, (id) => insert(10 * id), { async: true });
    await afterWork(transactions, ignore, () => context.publishEvent(1));
    context.addApplicationListener(String, () => insert(20), { async: true });
    await afterWork(transactions, fail, () => context.publishEvent('not held'));
    await context.whenIdle();
    assert.deepEqual(await ids(), [1, 3, 10, 20, 101, 103]);
  });

  test(`${name}: a transactional listener that outlives its timeout writes only in its retry`, async (t) => {
    const { url, transactions, insert, connectionOf, ids } = await open(t, connect);
    const context = new ApplicationContext({ asyncExceptionHandler: ignore });
    try {
      const db = (tx) => ({ executeSql: async (text, values) => (await connectionOf(tx)).query(text, values) });
      const durable = await DurableEvents.start(context, { connection: url, transactions, db, source: '/shop' });
      durable.externalize(Number, { type: 'n', encode: Number, decode: Number });
      let late;
      const book = async (_, { attempt }) => {
        if (attempt > 1) return insert(attempt);
        await sleep(2000);
        late = await fateOf(insert(attempt));
      };
      await durable.addListener('book', Number, book, { transactional: true, timeout: 1, retryDelay: 0 });
      await transactions.execute(() => context.publishEvent(1));
      await until(() => late);
      await durable.whenIdle();
      assert.deepEqual([late, (await ids()).length], ['refused', 1]);
    } finally {
      await context.close();
    }
  });
}

test('Sequelize: a savepoint of its own that outlives the work writes nothing more', async (t) => {
  const { transactions, writes, ids, Order } = await open(t, recipes.Sequelize);
  let branch, resume;
  // findOrCreate has set its savepoint by then.
  const paused = new Promise((pause) => Order.beforeCreate(() => new Promise((go) => pause((resume = go)))));
  const work = () => ((branch = fateOf(writes.findOrCreate(1))), paused.then(fail));
  await assert.rejects(transactions.execute(work), /^Error: no/);
  resume();
  assert.deepEqual([await branch, await ids()], ['refused', []]);
});

test('MikroORM: what failed work has changed is not flushed by the next', async (t) => {
  const { transactions, insert, query, orm } = await open(t, recipes.MikroORM);
  await insert(1);
  await orm.em.findOne('Orders', 1);
  const change = async (em) => {
    (await em.findOne('Orders', 1)).total = 99;
    throw new Error('no');
  };
  await assert.rejects(transactions.execute(change), /^Error: no/);
  await transactions.execute(() => {});
  assert.deepEqual(await query('select total from orders'), [{ total: null }]);
});

test("Sequelize: the instance's own isolation level holds unless execute asks for one", async (t) => {
  const { transactions, query, db } = await open(t, recipes.Sequelize);
  db.options.isolationLevel = 'SERIALIZABLE';
  const level = () => query("select current_setting('transaction_isolation') as level");
  assert.deepEqual(await transactions.execute(level), [{ level: 'serializable' }]);
});
