// Kysely as programs adapt it: subclasses, dialects of their own, a minifier, and its newer version.
import assert from 'node:assert/strict';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import * as kysely28 from 'kysely';
import * as kysely29 from 'kysely-29';
import pg from 'pg';
import { PgBoss } from 'pg-boss';
import { createDatabase } from '../../.build/postgres.mjs';
import { startRelay } from '../../.build/relay.mjs';
import { load } from '../consumer/support.js';

const { ApplicationContext } = load('listener-support/application');
const { DurableEvents } = load('listener-support/durable');
const { kyselyTransactions } = load('listener-support/transaction');

const ignore = () => {};

async function poolFor(t, settings) {
  const { url, drop } = await createDatabase();
  const relay = await startRelay(url);
  const pool = new pg.Pool({ connectionString: relay.url, max: 1, ...settings });
  pool.on('error', ignore).on('connect', (client) => client.on('error', ignore));
  t.after(() => pool.end().then(relay.close).then(drop));
  return { pool, relay };
}

function durableOn(transactions) {
  const boss = new PgBoss(process.env.DATABASE_URL);
  return new DurableEvents(new ApplicationContext(), { boss, transactions, db: ignore, source: '/shop' });
}

for (const [version, kysely] of Object.entries({ 0.28: kysely28, 0.29: kysely29 })) {
  const { Kysely, PostgresAdapter, PostgresDialect, sql } = kysely;
  const query = async (tx, text) => (await sql.raw(text).execute(tx)).rows;
  const level = async (tx) => (await query(tx, 'show transaction_isolation'))[0].transaction_isolation;

  class Strict extends Kysely {
    #level = 'serializable';
    transaction() {
      return super.transaction().setIsolationLevel(this.#level);
    }
  }

  /** An adapter with the abilities of `Adapter`, whose classes have no telling name. */
  const minified = (Adapter, changes) => {
    const { supportsReturning, supportsTransactionalDdl } = new Adapter();
    return { supportsReturning, supportsTransactionalDdl, ...changes };
  };

  describe(`Kysely ${version}`, () => {
    test('a subclass is refused if it overrides transaction(), and so is an untested driver', async (t) => {
      const dialect = new PostgresDialect(await poolFor(t));
      assert.throws(() => kyselyTransactions(new Strict({ dialect })), /^TypeError: .* overrides/);
      assert.equal(
        await kyselyTransactions(new (class extends Kysely {})({ dialect })).execute(level),
        'read committed',
      );
      const msSql = new Kysely({ dialect: Object.assign(new kysely.MssqlDialect({}), { createDriver: () => ({}) }) });
      assert.throws(() => kyselyTransactions(msSql), /^TypeError: .* not on MssqlAdapter/);
      dialect.createDriver = () => new kysely.DummyDriver();
      await assert.rejects(kyselyTransactions(new Kysely({ dialect })).execute(assert.fail), /not on DummyConnection/);
    });

    test('a BEGIN that times out leaves no transaction open', async (t) => {
      const { pool, relay } = await poolFor(t, { query_timeout: 200 });
      const db = new Kysely({ dialect: new PostgresDialect({ pool }) });
      await level(db);
      const released = sleep(300).then(relay.hold());
      await assert.rejects(kyselyTransactions(db).execute(assert.fail, { isolation: 'SERIALIZABLE' }), /timeout/);
      await released;
      assert.equal(await level(db), 'read committed');
    });

    for (const [what, adapter] of Object.entries({
      'a subclass': new (class extends PostgresAdapter {
        get supportsTransactionalDdl() {
          return false;
        }
      })(),
      'a minified one': minified(PostgresAdapter, { supportsTransactionalDdl: false }),
    })) {
      test(`PostgreSQL is known behind an adapter without transactional DDL: ${what}`, async (t) => {
        const dialect = Object.assign(new PostgresDialect(await poolFor(t)), { createAdapter: () => adapter });
        const transactions = kyselyTransactions(new Kysely({ dialect }));
        const work = async (tx) => {
          await assert.rejects(transactions.execute((part) => query(part, 'select 1/0'), { propagation: 'NESTED' }));
          return level(tx);
        };
        assert.equal(await transactions.execute(work, { isolation: 'SERIALIZABLE' }), 'serializable');
        assert.ok(durableOn(transactions));
      });
    }

    test('on MySQL, a BEGIN that fails after its isolation is rolled back', async () => {
      const sent = [];
      const connection = {
        query: (text, _, done) => (sent.push(text), done(text === 'begin' ? new Error('timeout') : null, [])),
        release: () => sent.push('release'),
      };
      const dialect = new kysely.MysqlDialect({ pool: { getConnection: (give) => give(null, connection) } });
      const executed = kyselyTransactions(new Kysely({ dialect })).execute(assert.fail, { isolation: 'SERIALIZABLE' });
      await assert.rejects(executed, /timeout/);
      assert.deepEqual(sent.slice(1), ['begin', 'rollback', 'release']);
    });

    test('MySQL and SQLite are known after a minifier', () => {
      for (const name of ['Mysql', 'Sqlite']) {
        const createAdapter = () => minified(kysely[`${name}Adapter`]);
        const dialect = Object.assign(new kysely[`${name}Dialect`]({}), { createAdapter });
        assert.throws(() => durableOn(kyselyTransactions(new Kysely({ dialect }))), /needs PostgreSQL/);
      }
    });
  });
}

for (const inflightQueryAbortStrategy of ['cancel query', 'kill session']) {
  test(`Kysely 0.29: tx can ${inflightQueryAbortStrategy}`, { timeout: 20_000 }, async (t) => {
    const { Kysely, PostgresDialect, sql } = kysely29;
    t.mock.method(console, 'error', ignore);
    const transactions = kyselyTransactions(new Kysely({ dialect: new PostgresDialect(await poolFor(t)) }));
    const work = (tx) =>
      sql`select pg_sleep(60)`.execute(tx, { signal: AbortSignal.timeout(300), inflightQueryAbortStrategy });
    // The rollback waits for the statement, so this ends in time only if the server has stopped that.
    await assert.rejects(transactions.execute(work), (error) => /TimeoutError/.test(inspect(error)));
    assert.equal(await transactions.execute(() => 'alive'), 'alive');
  });
}
