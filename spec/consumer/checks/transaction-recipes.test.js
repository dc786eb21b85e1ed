// The manual's templates for the libraries that keep a transaction in the async context, and its durable shop.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setImmediate as tick } from 'node:timers/promises';
import { EntitySchema, MikroORM } from '@mikro-orm/postgresql';
import { createNamespace } from 'cls-hooked';
import { DataTypes, Sequelize } from 'sequelize';
import { createDatabase } from '../../../.build/postgres.mjs';
import { importFromManual, load } from '../support.js';

const { ApplicationContext } = load('listener-support/application');
const { addTransactionalListener } = load('listener-support/transaction');

// Neither `insert` nor `query` is given a transaction: the library finds it in the async context.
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
      close: () => orm.close(),
      orm,
    };
  },
  async Sequelize(url) {
    const namespace = createNamespace('shop');
    Sequelize.useCLS(namespace);
    const db = new Sequelize(url, { logging: false });
    const Order = db.define('order', { id: { type: DataTypes.INTEGER, primaryKey: true } });
    await db.sync();
    const { sequelizeTransactions } = await importFromManual('transaction.md', 'sequelizeTransactions');
    return {
      transactions: sequelizeTransactions(db, namespace),
      insert: (id) => Order.create({ id }),
      query: (text) => db.query(text, { type: 'SELECT' }),
      close: () => db.close(),
    };
  },
};

for (const [name, connect] of Object.entries(recipes)) {
  test(`${name}: what runs outside the template's transaction is outside the library's too`, async (t) => {
    const { url, drop } = await createDatabase();
    const { transactions, insert, query, close } = await connect(url);
    t.after(() => close().then(drop));
    const ids = async () => (await query('select id from orders order by id')).map(({ id }) => id);
    const seen = [];
    const context = new ApplicationContext({ asyncExceptionHandler: (error) => seen.push(error) });
    addTransactionalListener(context, Number, async () => seen.push(await ids(), await transactions.execute(ids)));
    context.addApplicationListener(String, () => insert(2), { async: true });

    let late;
    await transactions.execute(async () => {
      await insert(1);
      context.publishEvent(1);
      late = tick().then(() => transactions.execute(ids));
    });
    assert.deepEqual([...seen, await late], [[1], [1], [1]]);

    const failing = async () => {
      context.publishEvent('async');
      await context.whenIdle();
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
}

test('MikroORM: what failed work has changed is not flushed by the next', async (t) => {
  const { url, drop } = await createDatabase();
  const { transactions, insert, query, close, orm } = await recipes.MikroORM(url);
  t.after(() => close().then(drop));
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
