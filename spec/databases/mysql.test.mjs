// The templates on a server with unusual settings. It is one of its own, as these settings hold for a whole server.
// With MYSQL_SERVER set to the path of MySQL's mysqld, that runs in place of MariaDB.
import assert from 'node:assert/strict';
import { before, test } from 'node:test';
import { inspect } from 'node:util';
import { sql } from 'drizzle-orm';
import { createConnection } from 'mysql2/promise';
import { CELLS } from './libraries.mjs';
import { startPrivateServer } from './mariadb.mjs';
import { load } from '../consumer/support.js';

const { ApplicationContext } = load('listener-support/application');
const { addTransactionalListener } = load('listener-support/transaction');

const ignore = () => {};

before(() => startPrivateServer('--autocommit=0', '--innodb-rollback-on-timeout=ON', '--innodb-lock-wait-timeout=1'));

/** A cell for a user without the right to write on a read-only server, and an administrator's connection beside it. */
async function shop(t, cell) {
  const { url, drop } = await cell.create();
  const admin = await createConnection({ uri: url, multipleStatements: true });
  await admin.query(`set autocommit = 1; create table orders (id int primary key); insert into orders values (0);
    create user if not exists shop@'127.0.0.1'; grant all on * to shop@'127.0.0.1'`);
  const library = await cell.connect({ connectionString: url.replace('root@', 'shop@'), max: 1 });
  t.after(() => Promise.all([library.close(), admin.end()]).then(drop));
  const [context, heard] = [new ApplicationContext(), []];
  for (const phase of ['AFTER_COMMIT', 'AFTER_ROLLBACK'])
    addTransactionalListener(context, Number, (id) => heard.push(`${phase} ${id}`), { phase });
  const place = (id, then = ignore) =>
    library.transactions.execute(async (tx) => {
      await library.query(tx, `insert into orders values (${id})`);
      context.publishEvent(id);
      await then(tx);
    });
  const rows = async () => (await admin.query('select id from orders where id > 0 order by id'))[0].map(({ id }) => id);
  return { ...library, admin, place, rows, heard };
}

for (const cell of CELLS.filter(({ database }) => database === 'MariaDB')) {
  test(`${cell.name}: without autocommit, work that swallows a rollback commits nothing`, async (t) => {
    const { admin, query, place, rows, heard } = await shop(t, cell);
    await admin.query('begin; select id from orders where id = 0 for update');
    const goOn = async (tx) => {
      await query(tx, 'delete from orders where id = 0').catch(ignore);
      if (cell.library === 'Drizzle')
        await tx
          .select({ id: sql`id` })
          .from(sql`orders`)
          .iterator()
          .next()
          .catch(ignore);
      await query(tx, 'insert into orders values (2)');
    };
    await assert.rejects(place(1, goOn), { name: 'UnexpectedRollbackException' });
    await admin.query('commit');
    await place(3, (tx) => query(tx, 'insert into orders values (3)').catch(ignore));
    assert.deepEqual([await rows(), heard], [[3], ['AFTER_ROLLBACK 1', 'AFTER_COMMIT 3']]);
  });

  test(`${cell.name}: a COMMIT that a read-only server refuses is a rollback`, async (t) => {
    const { admin, place, rows, heard } = await shop(t, cell);
    const refused = place(1, () => admin.query(`set global ${process.env.MYSQL_SERVER ? 'super_' : ''}read_only = 1`));
    await assert.rejects(
      refused.finally(() => admin.query('set global read_only = 0')),
      (error) => /ER_OPTION_PREVENTS_STATEMENT/.test(inspect(error)),
    );
    await place(2);
    assert.deepEqual([await rows(), heard], [[2], ['AFTER_ROLLBACK 1', 'AFTER_COMMIT 2']]);
  });
}
