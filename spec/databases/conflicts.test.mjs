// The templates against rivals, and at the moments when a connection fails.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { test } from 'node:test';
import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import Cursor from 'pg-cursor';
import { startRelay } from '../../.build/relay.mjs';
import { until } from '../support/until.mjs';
import { CELLS, open } from './libraries.mjs';
import { load, tool } from '../consumer/support.js';

const { PRINT_EVENT_EXCEPTIONS } = load('listener-support');
const { ApplicationContext } = load('listener-support/application');
const { addTransactionalListener } = load('listener-support/transaction');

const ignore = () => {};
const range = (length) => Array.from({ length }, (_, n) => n);

function on(applies, title, action) {
  for (const cell of CELLS.filter(applies)) test(`${cell.name}: ${title}`, { timeout: 60_000 }, (t) => action(t, cell));
}

/** A context that traces the later phases of each number. */
function tracing() {
  const context = new ApplicationContext();
  const heard = { AFTER_COMMIT: [], AFTER_ROLLBACK: [], AFTER_COMPLETION: [] };
  for (const [phase, list] of Object.entries(heard))
    addTransactionalListener(context, Number, (n) => list.push(n), { phase });
  return { context, heard };
}

async function bank(t, cell, max) {
  const library = await open(t, cell, { max });
  const run = (text) => library.execute((tx) => library.query(tx, text));
  await run('create table accounts (id int primary key, balance int)');
  await run('insert into accounts values (0, 1000), (1, 1000)');
  return { ...library, ...tracing(), run };
}

on(
  ({ pooled }) => pooled,
  'twenty transfers that conflict in a listener are each made once',
  async (t, cell) => {
    const { execute, transactions, query, run, context, heard } = await bank(t, cell, 20);
    // Under SERIALIZABLE, MariaDB locks what is read, so there each conflict is a deadlock.
    context.addApplicationListener(Number, async (n) => {
      const tx = transactions.current;
      const rows = await query(tx, 'select balance from accounts order by id');
      await sleep(2);
      await query(tx, `update accounts set balance = ${rows[0].balance - n} where id = 0`);
      await query(tx, `update accounts set balance = ${rows[1].balance + n} where id = 1`);
    });
    let attempts = 0;
    const transfer = (n) =>
      execute(() => (attempts++, context.publishEventAsync(n)), { isolation: 'SERIALIZABLE', retries: 100 });
    await Promise.all(range(20).map(transfer));
    const balances = (await run('select balance from accounts order by id')).map(({ balance }) => balance);
    assert.deepEqual([balances, heard.AFTER_COMMIT.sort((a, b) => a - b)], [[810, 1190], range(20)]);
    assert.ok(attempts > 20);
  },
);

on(
  ({ database, pooled }) => database === 'MariaDB' && pooled,
  'a deadlock that is caught commits nothing',
  async (t, cell) => {
    const { execute, query, run, context, heard } = await bank(t, cell, 2);
    await run('create table log (id int)');
    const race = (options, inner) => {
      let locked = 0;
      const work = (id) => async (tx) => {
        context.publishEvent(id);
        await query(tx, `update accounts set balance = balance + 1 where id = ${id}`);
        locked++;
        await until(() => locked >= 2);
        const cross = (on) => query(on, `update accounts set balance = balance + 1 where id = ${1 - id}`);
        if (inner) await execute(cross, inner).catch(ignore);
        await Promise.allSettled([inner ?? cross(tx), query(tx, `insert into log values (${id})`)]);
      };
      return Promise.allSettled([0, 1].map((id) => execute(work(id), options)));
    };
    const logged = async () => (await run('select id from log order by id')).map(({ id }) => id);

    for (const inner of [undefined, { propagation: 'NESTED' }]) {
      const outcomes = await race({}, inner);
      const loser = outcomes.findIndex(({ status }) => status === 'rejected');
      assert.equal(outcomes[loser].reason.name, 'UnexpectedRollbackException');
      assert.match(inspect(outcomes[loser].reason.cause), /ER_LOCK_DEADLOCK/);
      assert.deepEqual(
        [await logged(), heard.AFTER_COMMIT.splice(0), heard.AFTER_ROLLBACK.splice(0)],
        [[1 - loser], [1 - loser], [loser]],
      );
      await run('delete from log');
    }
    await race({ retries: 1 });
    assert.deepEqual(
      [await logged(), heard.AFTER_COMMIT.sort()],
      [
        [0, 1],
        [0, 1],
      ],
    );
  },
);

const raise = (code) => `do $$ begin raise exception using errcode = '${code}'; end $$`;
const NESTED = { propagation: 'NESTED' };

on(
  ({ database }) => database === 'PostgreSQL' || database === 'PGlite',
  'work is run again whenever a conflict is what has ended its transaction, and only then',
  async (t, cell) => {
    const { execute, transactions, query } = await open(t, cell);
    t.mock.method(console, 'error', ignore);
    // Prisma reads no rows of such a statement.
    const fail = (tx, code) => (cell.library === 'Prisma' ? tx.$executeRawUnsafe(raise(code)) : query(tx, raise(code)));
    const conflict = (tx = transactions.current) => fail(tx, '40001');
    const own = () => Promise.reject(new Error('own'));
    const context = new ApplicationContext({ exceptionHandler: PRINT_EVENT_EXCEPTIONS });
    context.addApplicationListener(Number, async () => conflict());
    const runsOf = async (first) => {
      let runs = 0;
      await execute((tx) => (++runs === 1 ? first(tx) : undefined), { retries: 5 }).catch(ignore);
      return runs;
    };
    const retried = [
      () => context.publishEventAsync(1),
      (tx) => execute(conflict).catch(() => query(tx, 'select 1')),
      (tx) => conflict(tx).catch(own),
      () => execute((tx) => conflict(tx).catch(ignore), NESTED),
    ];
    if (cell.name === 'pg') {
      retried.push(
        (tx) => new Promise((resolve) => tx.query(raise('40001'), resolve)),
        (tx) =>
          tx
            .query(new Cursor(raise('40001')))
            .read(1)
            .catch(ignore),
      );
    }
    const notRetried = [
      () => execute(conflict, NESTED).catch(ignore),
      () => execute(conflict, NESTED).catch(own),
      (tx) => execute(conflict, NESTED).catch(() => fail(tx, '23505').catch(ignore)),
    ];
    for (const first of retried) assert.equal(await runsOf(first), 2, String(first));
    for (const first of notRetried) assert.equal(await runsOf(first), 1, String(first));
  },
);

on(
  ({ database, pooled }) => database === 'MariaDB' && pooled,
  'a deadlock is retried though the work puts an error of its own in its place',
  async (t, cell) => {
    const { execute, query, run } = await bank(t, cell, 2);
    let locked = 0;
    const add = (tx, id) => query(tx, `update accounts set balance = balance + 1 where id = ${id}`);
    const work = (id) => async (tx) => {
      await add(tx, id);
      locked++;
      await until(() => locked >= 2);
      await add(tx, 1 - id).catch(() => Promise.reject(new Error('own')));
    };
    await Promise.all([0, 1].map((id) => execute(work(id), { retries: 1 })));
    assert.deepEqual(await run('select balance from accounts'), [{ balance: 1002 }, { balance: 1002 }]);
  },
);

async function behindRelay(t, cell, settings) {
  const direct = await open(t, cell);
  await direct.execute((tx) => direct.query(tx, 'create table orders (id int)'));
  const relay = await startRelay(direct.url);
  const library = await cell.connect({ connectionString: relay.url, max: 1, ...settings });
  t.after(() => library.close().then(relay.close));
  const rows = async () => (await direct.query(direct.db, 'select id from orders')).map(({ id }) => id);
  await library.transactions.execute(ignore);
  return { ...library, relay, rows };
}

on(
  ({ driver }) => driver === 'pg',
  "a BEGIN that times out does not catch a stranger's write",
  async (t, cell) => {
    const { db, transactions, query, relay, rows } = await behindRelay(t, cell, { query_timeout: 200 });
    // The first is shorter than two timeouts, so that the ROLLBACK is answered.
    for (const ms of [300, 700]) {
      const released = sleep(ms).then(relay.hold());
      await assert.rejects(transactions.execute(assert.fail), (error) => /timeout/.test(inspect(error)));
      await released;
      await query(db, `insert into orders values (${ms})`);
      await assert.rejects(
        transactions.execute(() => Promise.reject(new Error('no'))),
        /^Error: no/,
      );
    }
    assert.deepEqual(await rows(), [300, 700]);
  },
);

on(
  ({ pooled }) => pooled,
  'a connection that is lost during the COMMIT leaves the outcome unknown',
  async (t, cell) => {
    const { transactions, query, relay } = await behindRelay(t, cell);
    const { context, heard } = tracing();
    const work = async (tx) => {
      context.publishEvent(1);
      await query(tx, 'insert into orders values (1)');
      relay.onRequest = (text, client) => void (/commit/i.test(text) && client.destroy());
    };
    await assert.rejects(transactions.execute(work, { retries: 3 }));
    assert.deepEqual(heard, { AFTER_COMMIT: [], AFTER_ROLLBACK: [], AFTER_COMPLETION: [1] });
  },
);

on(
  ({ pooled }) => pooled,
  'a connection that is reset at any statement leaves the next transaction its own answers',
  async (t, cell) => {
    const { transactions, query, relay, rows } = await behindRelay(t, cell);
    const work = (id) => async (tx) => {
      await query(tx, `insert into orders values (${id})`).catch(() => query(tx, 'select 0'));
      await transactions.execute((inner) => query(inner, 'select 1'), { propagation: 'NESTED' });
      return (await query(tx, `select ${id} as id`))[0].id;
    };
    const moments = [/isolation/i, /insert/, /savepoint/, /select 1$|select 1\0/, / as id/, /listener_support_check/];
    for (const [id, moment] of moments.entries()) {
      relay.onRequest = (text, client) => !(moment.test(text) && client.resetAndDestroy());
      await assert.rejects(transactions.execute(work(100 + id), { isolation: 'SERIALIZABLE' }), String(moment));
      relay.onRequest = ignore;
      assert.equal(Number(await transactions.execute(work(id))), id);
    }
    assert.deepEqual(await rows(), range(moments.length));
  },
);

on(
  ({ name }) => name === 'pg',
  'an empty transaction takes two round trips',
  async (t, cell) => {
    const { transactions, relay } = await behindRelay(t, cell);
    let requests = 0;
    relay.onRequest = () => requests++;
    await transactions.execute(ignore);
    assert.equal(requests, 2);
  },
);

on(
  ({ driver }) => driver === 'pg',
  'a connection that ends as it changes hands does not end the process',
  async (t, cell) => {
    const { db, execute, query, url } = await open(t, cell);
    await execute(ignore);
    const kill = `const client = new (require(${JSON.stringify(tool('pg'))}).Client)(process.argv[1]);
    client.connect().then(() => client.query(\`select pg_sleep(0.2);
      select pg_terminate_backend(pid, 5000) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()\`))
      .then(() => client.end());`;
    // TypeORM's pool is reached only through its driver.
    const plain =
      cell.library === 'TypeORM'
        ? db.driver.master.query('select pg_sleep(0.1)')
        : query(db, 'select 1 from pg_sleep(0.1)');
    const outcomes = Promise.allSettled([plain, sleep(20).then(() => execute(ignore))]);
    await sleep(50);
    // The query's answer and the server's farewell then arrive in one packet.
    assert.equal(spawnSync(process.execPath, ['-e', kill, url]).status, 0);
    await outcomes;
    assert.equal(await execute(() => 'alive'), 'alive');
  },
);

on(
  ({ database, pooled }) => database === 'PostgreSQL' && pooled,
  'a savepoint that has lost its connection writes on no other',
  async (t, cell) => {
    const { db, execute, query } = await open(t, cell);
    await query(db, 'create table orders (id int)');
    const part = async (tx) => {
      await query(tx, 'select pg_terminate_backend(pg_backend_pid())').catch(ignore);
      await Promise.race([query(db, 'select 1').catch(ignore), sleep(200)]);
      await query(tx, 'insert into orders values (1)');
    };
    await assert.rejects(execute(() => execute(part, { propagation: 'NESTED' })));
    assert.deepEqual([...(await execute((tx) => query(tx, 'select id from orders')))], []);
  },
);

const STREAMS = { Knex: (tx, text) => tx.raw(text).stream(), TypeORM: (tx, text) => tx.queryRunner.stream(text) };

on(
  ({ driver, library }) => driver === 'mysql2' && library in STREAMS,
  "a statement behind a stream's deadlock does not commit alone",
  async (t, cell) => {
    const { execute, query, run } = await bank(t, cell, 2);
    await run('create table log (id int)');
    let [locked, isBehind] = [0, false];
    const work = (id) => async (tx) => {
      await query(tx, `update accounts set balance = 0 where id = ${id}`);
      locked++;
      await until(() => locked >= 2);
      // The first waits for its lock, with its insert behind it. It has changed fewer rows, so it is the one to be rolled back.
      if (id === 1) await query(tx, 'insert into accounts values (2, 0), (3, 0)').then(() => until(() => isBehind));
      const stream = await STREAMS[cell.library](tx, `select id from accounts where id = ${1 - id} for update`);
      // A turn of the event loop lets the stream's query go first.
      const behind = tick().then(() => ((isBehind = true), query(tx, `insert into log values (${id})`)));
      await Promise.all([stream.toArray(), behind]);
    };
    const outcomes = await Promise.allSettled([execute(work(0)), execute(work(1))]);
    assert.deepEqual(
      [outcomes.map(({ status }) => status), await run('select id from log')],
      [['rejected', 'fulfilled'], [{ id: 1 }]],
    );
  },
);
