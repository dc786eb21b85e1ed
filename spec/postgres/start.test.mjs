// A pg-boss that `DurableEvents.start` makes, and what becomes of one that is given with none of our settings.
import assert from 'node:assert/strict';
import { Socket } from 'node:net';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { ApplicationContext, ContextClosedEvent } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { pgTransactions } from 'listener-support/transaction';
import pg from 'pg';
import { PgBoss } from 'pg-boss';
import { createDatabase } from '../../.build/postgres.mjs';
import { startRelay } from '../../.build/relay.mjs';
import { until } from '../support/until.mjs';

const FORM = { type: 'number', encode: (n) => n, decode: (n) => n };
const OF_BOSS = "pg_stat_activity where datname = current_database() and application_name like 'pgboss%'";

/** A new database. pg-boss reaches it through a relay, and the template directly. */
async function setUp(t) {
  const { url, drop } = await createDatabase();
  const relay = await startRelay(url);
  const pool = new pg.Pool({ connectionString: url });
  const [failures, bosses] = [[], []];
  const context = new ApplicationContext({ asyncExceptionHandler: (error) => failures.push(error) });
  const options = { transactions: pgTransactions(pool), source: '/shop' };
  t.after(async () => {
    await context.close().catch(() => {});
    // First, as a plain boss would wait for a silent connection.
    relay.close();
    await Promise.all(bosses.map((boss) => boss.stop({ graceful: false })));
    await pool.end();
    await drop();
  });
  const externalized = (durable) => (durable.externalize(Number, FORM), durable);
  const start = (more) =>
    DurableEvents.start(context, { connection: relay.url, ...options, ...more }).then(externalized);
  async function given() {
    const boss = await new PgBoss(relay.url).start();
    bosses.push(boss);
    return Object.assign(externalized(new DurableEvents(context, { boss, ...options })), { boss });
  }
  return {
    ...{ relay, pool, context, failures, start, given },
    publish: (n) => options.transactions.execute(() => context.publishEvent(n)),
    connections: async () => (await pool.query(`select pid from ${OF_BOSS}`)).rowCount,
  };
}

for (const kind of ['start', 'given']) {
  test(`${kind}: a lost connection is reported, and the listener goes on`, async (t) => {
    const { pool, failures, publish, [kind]: make } = await setUp(t);
    const heard = [];
    await (await make()).addListener('mail', Number, (n) => heard.push(n));
    await pool.query(`select pg_terminate_backend(pid) from ${OF_BOSS}`);
    await until(() => failures.length > 0);
    await publish(1);
    await until(() => heard.length > 0);
    assert.deepEqual(heard, [1]);
  });

  test(`${kind}: global parsers for timestamptz and jsonb change nothing`, async (t) => {
    const { publish, failures, [kind]: make } = await setUp(t);
    const asTemporal = (text) => ({ text, valueOf: () => assert.fail('An instant is no number.') });
    for (const [oid, parser] of [
      [1184, asTemporal],
      [3802, String],
    ]) {
      const before = pg.types.getTypeParser(oid);
      pg.types.setTypeParser(oid, parser);
      t.after(() => pg.types.setTypeParser(oid, before));
    }
    const [durable, heard] = [await make(), []];
    await durable.addListener('mail', Number, (n) => assert.ok(heard.push(n) > 1, 'refused'), { retryLimit: 0 });
    await publish(1);
    await durable.whenIdle();
    const [{ data, error }] = await durable.getFailed('mail');
    assert.deepEqual([data, error], [1, 'refused']);
    await durable.resubmit('mail');
    await durable.whenIdle();
    assert.deepEqual([heard, failures.length], [[1, 1], 1]);
  });
}

test('closing the context stores what its listeners still publish, and then stops pg-boss', async (t) => {
  const { start, context, publish, pool, failures, connections } = await setUp(t);
  const durable = await start();
  await durable.addListener('mail', Number, assert.fail, { concurrency: 0 });
  let waiting;
  const late = async () => {
    await sleep(100);
    await publish(1);
    [{ waiting }] = await durable.getStats();
  };
  context.addApplicationListener(ContextClosedEvent, late);
  await context.close();
  assert.deepEqual([waiting, failures, (await pool.query('select from pgboss.job')).rowCount], [1, [], 1]);
  await until(async () => (await connections()) === 0, 5);
});

test('closing the context ends, though the connections of pg-boss are silent', async (t) => {
  const { start, context, relay } = await setUp(t);
  await start();
  const release = relay.hold();
  const outcome = await Promise.race([context.close(), sleep(20_000, 'still open', { ref: false })]);
  release();
  assert.equal(outcome, undefined);
});

test('closing the context destroys the silent sockets of pg-boss, and nothing is reported afterwards', async (t) => {
  const { start, context, relay, failures } = await setUp(t);
  const { mock } = t.mock.method(Socket.prototype, 'connect');
  const sockets = () =>
    mock.calls.filter((call) => `${call.arguments[0]}` === new URL(relay.url).port).map((call) => call.this);
  await (await start()).addListener('mail', Number, assert.fail);
  relay.hold();
  await sleep(1200);
  await assert.rejects(context.close({ timeout: 0 }), { name: 'TimeoutError' });
  await sleep(1000);
  assert.ok(sockets().length > 1);
  assert.deepEqual([sockets().filter(({ destroyed }) => !destroyed).length, failures], [0, []]);
});

test('a publish waits for an add that was not awaited, or is refused if its snapshot lacks the name', async (t) => {
  const { start, pool, context } = await setUp(t);
  const transactions = pgTransactions(pool);
  const [durable, heard] = [await start({ transactions }), []];
  const listen = (name) => durable.addListener(name, Number, (n) => heard.push(`${name} ${n}`));
  await listen('a');
  void listen('b');
  await transactions.execute(() => context.publishEvent(1));
  const work = async (client) => {
    await client.query('select 1');
    void listen('c');
    context.publishEvent(2);
  };
  await assert.rejects(transactions.execute(work, { isolation: 'REPEATABLE READ' }), /c was still being added/);
  await durable.whenIdle();
  assert.deepEqual(heard.sort(), ['a 1', 'b 1']);
});

test('a publish on another database than that of pg-boss says so', async (t) => {
  const [{ start, publish, context }, other] = [await setUp(t), await setUp(t)];
  await (await start({ connection: other.relay.url })).addListener('mail', Number, assert.fail);
  await assert.rejects(publish(1), /lacks pg-boss's tables.*same database as transactions/);
  await context.close();
});

test('a pg-boss that lacks a private part is refused', async (t) => {
  const { start, given } = await setUp(t);
  const durable = await given();
  t.mock.method(durable.boss, 'getDb', () => ({ _pgbdb: true, opened: true }), { times: 1 });
  await assert.rejects(durable.addListener('mail', Number, assert.fail), /pg-boss lacks pool.on/);
  await durable.addListener('mail', Number, () => {});
  const { getDb } = PgBoss.prototype;
  t.mock.method(PgBoss.prototype, 'getDb', function () {
    return Object.assign(getDb.call(this), { _pgbdb: undefined });
  });
  await assert.rejects(start(), /pg-boss lacks _pgbdb/);
});

test('a start that fails leaves no connection, and can be tried again on its context', async (t) => {
  const { start, relay, context, publish, connections } = await setUp(t);
  await assert.rejects(start({ source: 'no uri' }), /source to be a URI reference/);
  await assert.rejects(start({ connection: { connectionString: relay.url, migrate: false } }), /not installed/);
  await until(async () => (await connections()) === 0, 5);
  const heard = [];
  const durable = await start();
  await durable.addListener('mail', Number, (n) => heard.push(n));
  await publish(1);
  await durable.whenIdle();
  assert.deepEqual(heard, [1]);
  await context.close();
  await assert.rejects(start(), /context is closed/);
  await until(async () => (await connections()) === 0, 5);
});

test('start refuses what names no database', async (t) => {
  const { start, pool, relay } = await setUp(t);
  // Should one be accepted, it must still reach no server.
  const { mock } = t.mock.method(PgBoss.prototype, 'start', () => assert.fail('It was accepted.'));
  const { url } = relay;
  const objects = [pool, new PgBoss(url), new pg.Client(url), new URL(url), Promise.resolve(url), [url], () => url];
  const options = [{}, { url }, { connectionString: undefined }, { connectionString: '' }, { host: '', max: 2 }];
  for (const connection of [undefined, null, '', 5, ...objects, ...options])
    await assert.rejects(start({ connection }), /connection\S* to be a connection string/);
  assert.equal(mock.callCount(), 0);
  await assert.rejects(start({ boss: {} }), /no option "boss"/);
});

test("start lays pg-boss's options over ours, and so recovers from silence within their query_timeout", async (t) => {
  const { start, relay, publish } = await setUp(t);
  const [durable, heard] = [
    await start({ connection: { connectionString: relay.url, query_timeout: 1000, max: 2 } }),
    [],
  ];
  await durable.addListener('mail', Number, (n) => heard.push(n));
  relay.silenceOpenConnections();
  await publish(1);
  await until(() => heard.length > 0);
  assert.deepEqual(heard, [1]);
});

test('a given boss with no query_timeout recovers from silence', async (t) => {
  const { given, relay, publish, failures } = await setUp(t);
  const [durable, heard] = [await given(), []];
  // The watch counts its own timers of a second, which run 20 times as fast here.
  const real = setTimeout;
  t.mock.method(globalThis, 'setTimeout', (action, ms, ...rest) => real(action, ms === 1000 ? 50 : ms, ...rest));
  await durable.addListener('mail', Number, (n) => heard.push(n));
  await durable.whenIdle();
  relay.silenceOpenConnections();
  await publish(1);
  await until(() => heard.length > 0, 20);
  assert.match(failures[0].message, /has not answered a fetch for 45 s/);
});

test('once a given boss has stopped, no subscription is active, and a listener can be added after a restart', async (t) => {
  const { given, publish } = await setUp(t);
  const [durable, heard] = [await given(), []];
  const subscriptions = [
    await durable.addListener('mail', Number, assert.fail),
    await durable.addListener('audit', Number, assert.fail, { concurrency: 0 }),
  ];
  await durable.boss.stop();
  assert.deepEqual(
    subscriptions.map(({ active }) => active),
    [false, false],
  );
  await durable.boss.start();
  await durable.addListener('mail', Number, (n) => heard.push(n));
  await publish(1);
  await durable.whenIdle();
  assert.deepEqual(heard, [1]);
});
