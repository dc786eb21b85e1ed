// One suite for the seven template functions, on every driver that is promised and a real database.
import assert from 'node:assert/strict';
import { after, before, beforeEach, describe, test } from 'node:test';
import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises';
import { inspect } from 'node:util';
import { until } from '../support/until.mjs';
import { CELLS } from './libraries.mjs';
import { load } from '../consumer/support.js';

const { ApplicationContext } = load('listener-support/application');
const { addTransactionalListener, TransactionPhase } = load('listener-support/transaction');

const NESTED = { propagation: 'NESTED' };
const refusal = new Error('no');
const fail = () => Promise.reject(refusal);
const isRefusal = (error) => error === refusal;
const mentions = (pattern) => (error) => pattern.test(inspect(error, { depth: 5 }));
/** Kysely and TypeORM have words of their own, once they have ended the transaction. */
const hasEnded = mentions(/runs no more statements|already (committed|rolled back|released)/);

for (const { name, driver, database: kind, pooled, create, connect } of CELLS) {
  const where = (applies) => (applies ? test : () => {});
  const isPostgres = kind === 'PostgreSQL' || kind === 'PGlite';
  // Only there does every failed statement spoil its transaction.
  const onPostgres = where(isPostgres);
  const onServer = where(kind === 'PostgreSQL');
  // The other drivers have no timeout of the client.
  const onPg = where(driver === 'pg');

  describe(name, () => {
    let database, library, transactions, query, context, heard;
    const insert = (tx, id) => query(tx, `insert into orders values (${id})`);
    const select = (text, template = transactions) => template.execute((tx) => query(tx, text));
    const rows = async (template) => (await select('select id from orders order by id', template)).map(({ id }) => id);
    const place = (id, options, then = () => {}, template = transactions) =>
      template.execute(async (tx) => {
        await insert(tx, id);
        context.publishEvent(id);
        return then(tx);
      }, options);
    const swallowSqlError = (tx) => query(tx, 'select 1/0 from nowhere').catch(() => {});
    const later = () => heard.filter((entry) => /AFTER_(COMMIT|ROLLBACK)/.test(entry));

    /** A template on a pool of one, so that the next request gets the same connection if that is kept. */
    async function alone(t, settings) {
      const { transactions, close } = await connect({ connectionString: database.url, max: 1, ...settings });
      t.after(close);
      return transactions;
    }

    before(async () => {
      database = await create();
      library = await connect({ connectionString: database.url, max: 4 });
      ({ transactions, query } = library);
      await select('create table orders (id int primary key)');
      if (kind !== 'MariaDB')
        await select('create table lines (id int references orders deferrable initially deferred)');
    });
    after(() => library.close().then(database.drop));
    beforeEach(async () => {
      await select('delete from orders');
      heard = [];
      context = new ApplicationContext();
      for (const phase of Object.values(TransactionPhase)) {
        addTransactionalListener(context, Number, (id) => void heard.push(`${phase} ${id}`), { phase });
      }
    });

    test('a commit, whose listener sees the row and writes in a transaction of its own', async () => {
      addTransactionalListener(context, Number, async () => place((await rows())[0] + 1), { once: true, order: 1 });
      assert.equal(await place(1, {}, () => 'result'), 'result');
      assert.deepEqual(await rows(), [1, 2]);
      assert.deepEqual(later(), ['AFTER_COMMIT 2', 'AFTER_COMMIT 1']);
    });

    test('a rollback', async () => {
      await assert.rejects(place(1, {}, fail), isRefusal);
      assert.deepEqual([await rows(), heard], [[], ['AFTER_ROLLBACK 1', 'AFTER_COMPLETION 1']]);
    });

    test('savepoints: one kept, one rolled back with one inside it, and one with an SQL error', async () => {
      await place(1, {}, async () => {
        await place(2, NESTED);
        await assert.rejects(
          place(3, NESTED, () => place(4, NESTED).then(fail)),
          isRefusal,
        );
        await assert.rejects(place(5, NESTED, isPostgres ? swallowSqlError : (tx) => insert(tx, 5)));
        await assert.rejects(place(6, NESTED, (tx) => insert(tx, 6)));
      });
      assert.deepEqual(await rows(), [1, 2]);
      assert.deepEqual(later(), [
        'AFTER_ROLLBACK 3',
        'AFTER_ROLLBACK 4',
        'AFTER_ROLLBACK 5',
        'AFTER_ROLLBACK 6',
        'AFTER_COMMIT 1',
        'AFTER_COMMIT 2',
      ]);
    });

    where(kind !== 'MariaDB')('a commit that is refused for a deferred constraint is a rollback', async () => {
      await assert.rejects(
        place(1, {}, (tx) => query(tx, 'insert into lines values (7)')),
        mentions(/foreign ?key/i),
      );
      assert.deepEqual([await rows(), heard], [[], ['BEFORE_COMMIT 1', 'AFTER_ROLLBACK 1', 'AFTER_COMPLETION 1']]);
    });

    for (const [what, then] of Object.entries({
      'a swallowed SQL error': swallowSqlError,
      'an SQL error that nobody awaits': (tx) => void swallowSqlError(tx),
    })) {
      onPostgres(`${what} is a rollback`, async () => {
        await assert.rejects(place(1, {}, then));
        assert.deepEqual([await rows(), later()], [[], ['AFTER_ROLLBACK 1']]);
      });
    }

    where(!isPostgres)('an error that fails only its statement may be caught, also one of DDL', async () => {
      await place(1, {}, (tx) => assert.rejects(insert(tx, 1)).then(() => insert(tx, 2)));
      await place(3, {}, (tx) => assert.rejects(query(tx, 'create table orders (id int)')).then(() => insert(tx, 4)));
      assert.deepEqual(
        [await rows(), later()],
        [
          [1, 2, 3, 4],
          ['AFTER_COMMIT 1', 'AFTER_COMMIT 3'],
        ],
      );
    });

    where(kind === 'SQLite')('after an error that has rolled everything back, nothing commits alone', async () => {
      const goOn = (tx) => Promise.allSettled([query(tx, 'insert or rollback into orders values (1)'), insert(tx, 2)]);
      await assert.rejects(place(1, {}, goOn), { name: 'UnexpectedRollbackException' });
      await place(3);
      assert.deepEqual([await rows(), later()], [[3], ['AFTER_ROLLBACK 1', 'AFTER_COMMIT 3']]);
    });

    test('a ROLLBACK that the work sends is no commit', async () => {
      await assert.rejects(place(1, {}, (tx) => query(tx, 'rollback')));
      // PostgreSQL does not tell whether the work has sent a ROLLBACK or a COMMIT.
      assert.deepEqual([await rows(), later()], [[], isPostgres ? [] : ['AFTER_ROLLBACK 1']]);
    });

    test('a slow transaction that fails takes no quick one with it', async () => {
      let isOpen;
      // The pause is the quick one's chance, which it cannot take where transactions take turns.
      const slow = assert.rejects(
        place(1, {}, () => sleep(100, (isOpen = true)).then(fail)),
        isRefusal,
      );
      await Promise.all([slow, until(() => isOpen).then(() => place(2))]);
      assert.deepEqual([await rows(), later().sort()], [[2], ['AFTER_COMMIT 2', 'AFTER_ROLLBACK 1']]);
    });

    test("the library's own way to roll back is no commit", async (t) => {
      if (!library.rollBack) return t.skip('It has none.');
      await assert.rejects(place(1, {}, library.rollBack));
      await place(2, {}, () => assert.rejects(place(3, NESTED, library.rollBack)));
      assert.deepEqual([await rows(), later()], [[2], ['AFTER_ROLLBACK 1', 'AFTER_ROLLBACK 3', 'AFTER_COMMIT 2']]);
    });

    test('a parallel branch of failed work writes nothing, in a transaction or in a savepoint', async () => {
      const branches = [];
      const threeInserts = async (tx) => {
        for (const id of [1, 2, 3]) await insert(tx, id);
      };
      const work = (tx) => Promise.all([branches[branches.push(threeInserts(tx)) - 1], fail()]);
      await assert.rejects(transactions.execute(work), isRefusal);
      await place(4, {}, async () => {
        await assert.rejects(transactions.execute(work, NESTED), isRefusal);
        await Promise.allSettled(branches);
      });
      for (const branch of branches) await assert.rejects(branch, hasEnded);
      assert.deepEqual(await rows(), [4]);
    });

    test('a tx that is kept runs no more statements', async () => {
      const kept = [];
      const refused = (tx) => assert.rejects(insert(tx, 9), hasEnded);
      await place(1, {}, async (tx) => {
        kept.push(tx);
        await place(2, NESTED, (inner) => void kept.push(inner));
        await refused(kept[1]);
      });
      await place(3, {}, () => refused(kept[0]));
      assert.deepEqual(await rows(), [1, 2, 3]);
    });

    test('late work gets a transaction of its own, which sees the first', async () => {
      let seen;
      const late = async () => {
        await tick();
        await transactions.execute(async (tx) => {
          seen = await rows();
          await insert(tx, 2).then(fail);
        });
      };
      let outcome;
      await place(1, {}, () => void (outcome = assert.rejects(late(), isRefusal)));
      await outcome;
      assert.deepEqual([seen, await rows()], [[1], [1]]);
    });

    where(!isPostgres)('each isolation level is taken', async () => {
      const levels = ['READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'];
      for (const [id, isolation] of levels.entries()) await place(id, { isolation });
      assert.deepEqual(await rows(), [0, 1, 2, 3]);
      if (!pooled) return;
      const read = (isolation) => transactions.execute(() => rows(), { isolation, propagation: 'REQUIRES_NEW' });
      const seen = await place(4, {}, async () => [await read('READ UNCOMMITTED'), await read(undefined)]);
      assert.deepEqual(
        seen.map((ids) => ids.includes(4)),
        [true, false],
      );
    });

    onPostgres('each isolation level, which a savepoint shares and the next transaction does not', async () => {
      const level = async (tx) =>
        (await query(tx, "select current_setting('transaction_isolation') as level"))[0].level;
      for (const isolation of ['READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE']) {
        const inner = () => transactions.execute(level, { ...NESTED, isolation });
        assert.equal(await transactions.execute(inner, { isolation }), isolation.toLowerCase());
      }
      assert.equal(await transactions.execute(level), 'read committed');
    });

    test('300 concurrent requests, each with late work, keep exactly what succeeded', async () => {
      const all = Array.from({ length: 300 }, (_, id) => id);
      const late = [];
      const then = (id) => (id % 3 === 0 ? fail() : undefined);
      const request = (id) =>
        place(id, {}, () => {
          late.push(tick().then(() => place(id + 1000, {}, () => then(id + 1000)).catch(isRefusal)));
          return then(id);
        });
      await Promise.allSettled(all.map(request));
      await Promise.all(late);
      const kept = [...all, ...all.map((id) => id + 1000)].filter((id) => id % 3 > 0);
      assert.deepEqual(await rows(), kept);
      const committed = heard.filter((entry) => entry.startsWith('AFTER_COMMIT'));
      assert.deepEqual(committed.sort(), kept.map((id) => `AFTER_COMMIT ${id}`).sort());
    });

    onServer('of two serializable transactions in conflict, one fails with the error of the database', async () => {
      let arrived = 0;
      const skew = (id) =>
        place(id, { isolation: 'SERIALIZABLE' }, async (tx) => {
          await query(tx, 'select id from orders');
          arrived++;
          await until(() => arrived === 2);
        });
      const outcomes = await Promise.allSettled([skew(0), skew(1)]);
      const winner = outcomes.findIndex(({ status }) => status === 'fulfilled');
      assert.ok(mentions(/40001|P2034|TransactionWriteConflict/)(outcomes[1 - winner].reason));
      assert.deepEqual(
        [await rows(), later().sort()],
        [[winner], [`AFTER_COMMIT ${winner}`, `AFTER_ROLLBACK ${1 - winner}`]],
      );
    });

    const hang = (tx) => query(tx, 'select 1 from pg_sleep(1.2)');
    /** In a transaction of its own, as PostgreSQL shows each transaction one picture of the sessions. */
    const apart = (text) => transactions.execute((tx) => query(tx, text), { propagation: 'REQUIRES_NEW' });
    const untilSessions = (count, where) =>
      until(
        async () =>
          (await apart(`select pid from pg_stat_activity where datname = current_database() and ${where}`)).length ===
          count,
      );
    const SLEEPING = "wait_event = 'PgSleep'";

    onPg("after a timeout of the client, the next request does not commit the failed one's row", async (t) => {
      const template = await alone(t, { query_timeout: 400 });
      await assert.rejects(place(1, {}, hang, template), mentions(/timeout/));
      await untilSessions(0, SLEEPING);
      await place(2, {}, undefined, template);
      assert.deepEqual([await rows(), later()], [[2], ['AFTER_ROLLBACK 1', 'AFTER_COMMIT 2']]);
    });

    onPg('a savepoint whose rollback times out takes its transaction with it', async (t) => {
      const template = await alone(t, { query_timeout: 400 });
      const goOn = () => place(2, NESTED, hang, template).catch(() => untilSessions(0, SLEEPING));
      await assert.rejects(place(1, {}, goOn, template), { name: 'UnexpectedRollbackException' });
      await place(3, {}, undefined, template);
      assert.deepEqual([await rows(), later()], [[3], ['AFTER_ROLLBACK 1', 'AFTER_ROLLBACK 2', 'AFTER_COMMIT 3']]);
    });

    onServer('a timeout of the server rolls back', async (t) => {
      const template = await alone(t, { statement_timeout: 300 });
      await assert.rejects(place(1, {}, hang, template), mentions(/statement timeout/));
      await place(2, {}, undefined, template);
      assert.deepEqual(await rows(), [2]);
    });

    onServer('a connection that is killed, busy, waiting or idle, fails no more than its transaction', async (t) => {
      const template = await alone(t, { application_name: 'victim' });
      const kill = async () => {
        const victim = "application_name = 'victim'";
        // It waits for the end of the process, as a session leaves pg_stat_activity before its socket closes.
        await apart(
          `select pg_terminate_backend(pid, 5000) from pg_stat_activity where datname = current_database() and ${victim}`,
        );
        await untilSessions(0, victim);
      };
      let killed;
      await assert.rejects(
        place(1, {}, (tx) => Promise.all([hang(tx), (killed = untilSessions(1, SLEEPING).then(kill))]), template),
      );
      await killed;
      await assert.rejects(place(2, {}, kill, template));
      await place(3, {}, undefined, template);
      await kill();
      await place(4, {}, undefined, template);
      assert.deepEqual(await rows(), [3, 4]);
      assert.deepEqual(later(), ['AFTER_ROLLBACK 1', 'AFTER_ROLLBACK 2', 'AFTER_COMMIT 3', 'AFTER_COMMIT 4']);
    });

    where(kind === 'MariaDB' && pooled)('a connection that is killed fails no more than its transaction', async (t) => {
      const template = await alone(t);
      const idOf = async (tx) => (await query(tx, 'select connection_id() as id'))[0].id;
      const sessions = (where) => apart(`select id from information_schema.processlist where ${where}`);
      const kill = (id) =>
        apart(`kill ${id}`).then(() => until(async () => (await sessions(`id = ${id}`)).length === 0));
      let killed;
      const busy = (tx, id) => {
        killed = until(async () => (await sessions(`id = ${id} and state = 'User sleep'`)).length).then(() => kill(id));
        return Promise.all([query(tx, 'select sleep(30)'), killed]);
      };
      await assert.rejects(place(1, {}, async (tx) => busy(tx, await idOf(tx)), template));
      await killed;
      await assert.rejects(place(2, {}, (tx) => idOf(tx).then(kill), template));
      await kill(await place(3, {}, idOf, template));
      await place(4, {}, undefined, template);
      assert.deepEqual(await rows(), [3, 4]);
      assert.deepEqual(later(), ['AFTER_ROLLBACK 1', 'AFTER_ROLLBACK 2', 'AFTER_COMMIT 3', 'AFTER_COMMIT 4']);
    });
  });
}

test('each function refuses what it cannot use', () => {
  const functions = Object.entries(load('listener-support/transaction')).filter(([name]) => /Transactions$/.test(name));
  assert.equal(functions.length, 7);
  for (const [, make] of functions)
    for (const wrong of [undefined, {}]) assert.throws(() => make(wrong), /^TypeError: Expected a /);
});
