// Times `execute` beside each library's own transaction, and a durable listener beside graphile-worker, both with default
// options. Prints its tables as JSON.
const { spawnSync } = require('node:child_process');
const { Pool } = require('pg');
const load = require('./ours.cjs');
const { median } = require('./turns.cjs');

const { ApplicationContext } = load('/application');
const T = load('/transaction');
const { DurableEvents } = load('/durable');

const INSERT = 'insert into bench values (1)';
const connectionString = process.argv[2];
class Order {}

async function ms(action) {
  const start = performance.now();
  await action();
  return performance.now() - start;
}

/** Each gives our template, the library's own transaction, and a statement on its `tx`. */
const libraries = {
  pg() {
    const pool = new Pool({ connectionString });
    const own = async (work) => {
      const client = await pool.connect();
      await client.query('begin');
      await work(client);
      await client.query('commit');
      client.release();
    };
    return [T.pgTransactions(pool), own, (tx) => tx.query(INSERT)];
  },
  Knex() {
    const db = require('knex')({ client: 'pg', connection: connectionString });
    return [T.knexTransactions(db), (work) => db.transaction(work), (tx) => tx.raw(INSERT)];
  },
  Kysely() {
    const { Kysely, PostgresDialect, sql } = require('kysely'),
      db = new Kysely({ dialect: new PostgresDialect({ pool: new Pool({ connectionString }) }) });
    return [T.kyselyTransactions(db), (work) => db.transaction().execute(work), (tx) => sql.raw(INSERT).execute(tx)];
  },
  'Drizzle on pg'() {
    const db = require('drizzle-orm/node-postgres').drizzle(new Pool({ connectionString }));
    return [T.drizzleTransactions(db), (work) => db.transaction(work), (tx) => tx.execute(INSERT)];
  },
  'Drizzle on postgres.js'() {
    const db = require('drizzle-orm/postgres-js').drizzle(require('postgres').default(connectionString));
    return [T.drizzleTransactions(db), (work) => db.transaction(work), (tx) => tx.execute(INSERT)];
  },
  async TypeORM() {
    const db = await new (require('typeorm').DataSource)({ type: 'postgres', url: connectionString }).initialize();
    return [T.typeOrmTransactions(db), (work) => db.transaction(work), (tx) => tx.query(INSERT)];
  },
};

async function transactions() {
  const rows = [];
  for (const [name, open] of Object.entries(libraries)) {
    const [template, own, insert] = await open(),
      context = new ApplicationContext(),
      row = [name];
    let heard = 0;
    T.addTransactionalListener(context, Order, () => void heard++);
    for (const statements of [1, 30]) {
      const count = statements > 1 ? 10 : 40,
        work = async (tx) => {
          for (let i = 0; i < statements; i++) await insert(tx);
        };
      const repeat = (one) =>
        ms(async () => {
          for (let i = 0; i < count; i++) await one();
        });
      const ratios = [];
      for (let turn = 0; turn < 25; turn++) {
        heard = 0;
        const ours = await repeat(() =>
          template.execute(async (tx) => {
            await work(tx);
            context.publishEvent(new Order());
          }),
        );
        if (heard !== count) throw new Error(`${name} lost calls`);
        ratios.push((await repeat(() => own(work))) / ours);
      }
      row.push(median(ratios.slice(4)));
    }
    rows.push(row);
  }
  return [["execute, against the library's own", '1 statement', '30 statements'], ...rows];
}

/** Each stores `count` events one at a time, and then gives a function that drains them with default options. */
async function durable(pool, count = 600) {
  const { PgBoss } = await import('pg-boss'),
    graphile = require('graphile-worker');
  const boss = await new PgBoss({ connectionString }).on('error', console.error).start(),
    template = T.pgTransactions(pool);
  const logger = new graphile.Logger(() => () => {});
  await graphile.runMigrations({ connectionString, logger });
  const subjects = {
    async ours(hear, name) {
      const context = new ApplicationContext(),
        events = new DurableEvents(context, { boss, transactions: template, source: '/bench' });
      events.externalize(Order, { type: name, encode: () => 1, decode: () => new Order() });
      (await events.addListener(name, Order, hear)).dispose();
      return [
        () => template.execute(() => context.publishEvent(new Order())),
        () => events.addListener(name, Order, hear),
        () => context.close(),
      ];
    },
    async 'graphile-worker'(hear, name) {
      let runner;
      const store = () => template.execute((tx) => tx.query('select graphile_worker.add_job($1, $2)', [name, '1']));
      return [
        store,
        async () =>
          (runner = await graphile.run({
            connectionString,
            logger,
            noHandleSignals: true,
            taskList: { [name]: hear },
          })),
        () => runner.stop(),
      ];
    },
  };
  const turns = [];
  for (let turn = 0; turn < 5; turn++) {
    const times = [];
    for (const subject of Object.values(subjects)) {
      let heard = 0,
        first,
        done;
      const drained = new Promise((resolve) => (done = resolve));
      const [store, listen, stop] = await subject(() => {
        first ??= performance.now();
        if (++heard === count) done(performance.now() - first);
      }, `bench${turn}`);
      const storing = await ms(async () => {
        for (let i = 0; i < count; i++) await store();
      });
      await listen();
      times.push([storing, await drained]);
      await stop();
    }
    turns.push(times);
  }
  const row = (title, i) => [
    title,
    median(turns.map(([ours]) => (count / ours[i]) * 1000)),
    median(turns.map(([ours, peer]) => peer[i] / ours[i])),
  ];
  return [
    ['With default options', 'events a second', 'ours / graphile-worker'],
    row('stored one by one', 0),
    row('drained', 1),
  ];
}

async function measure() {
  const pool = new Pool({ connectionString });
  await pool.query('create table bench (n int)');
  console.log(JSON.stringify([await transactions(), await durable(pool)]));
  process.exit();
}

/** Measures in a process of its own, whose end closes all the libraries' pools. */
async function onNewDatabase() {
  const { createDatabase, withPostgres } = await import('../../.build/postgres.mjs');
  await withPostgres(async () => {
    const { url, drop } = await createDatabase();
    process.exitCode = spawnSync(process.execPath, [__filename, url], { stdio: 'inherit' }).status ?? 1;
    await drop();
  });
}

void (connectionString ? measure() : onNewDatabase());
