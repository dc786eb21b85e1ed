// The option transactional. The table `heard` has no unique key, so a doubled write shows.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { readFileSync } from 'node:fs';
import { describe, test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { inProject } from '../../.build/compile.mjs';
import { startRelay } from '../../.build/relay.mjs';
import { Order, startService } from './service.mjs';
import { until, world } from './support.mjs';

const ONCE = { transactional: true, retryDelay: 0 };
const envOf = (options, more) => ({ OPTIONS: JSON.stringify({ ...ONCE, ...options }), ...more });
const never = () => new Promise(() => {});

async function shop(t) {
  const all = await world(t);
  const service = await all.start();
  const place = (...ids) =>
    service.transactions.execute(async (client) => {
      await client.query('insert into orders select unnest($1::text[])', [ids]);
      for (const id of ids) service.context.publishEvent(new Order(id));
    });
  const untilDone = (seconds) =>
    until(async () => (await all.count("pgboss.job where state < 'completed'")) === 0, seconds);
  const heard = async () => (await all.rows('select id from heard order by id')).map(({ id }) => id);
  return { ...all, ...service, place, untilDone, heard };
}

const write = (transactions, id) => transactions.current.query("insert into heard values ('mail', $1)", [id]);

describe('writes happen once', { concurrency: 4 }, () => {
  for (const batchSize of [1, 10]) {
    test(`through 20 SIGKILLs, with a batchSize of ${batchSize}`, async (t) => {
      const { launch, count, place, untilDone, heard } = await shop(t);
      const env = envOf({ batchSize, concurrency: 2, retryLimit: 30 }, { CALL_MS: '40' });
      const ids = [];
      for (let kills = 0; kills < 20; kills++) {
        const worker = launch(['mail'], env);
        await worker.ready();
        const more = Array.from({ length: 12 }, (_, n) => `order ${kills} ${n}`);
        ids.push(...more);
        await place(...more);
        await until(async () => (await count('begun where pid = $1', worker.pid)) > kills % 4);
        await worker.kill();
      }
      launch(['mail'], env);
      await untilDone(90);
      assert.deepEqual((await heard()).sort(), ids.sort());
      assert.ok((await count('begun')) >= ids.length + 10);
    });
  }

  for (const moment of ['call', 'lock', 'commit']) {
    test(`when a worker is paused past its heartbeat: ${moment}`, async (t) => {
      const { launch, count, place, untilDone, heard, rows } = await shop(t);
      // Only the lock is freed by the timeout. In the call, the transaction lasts, and its completion is refused.
      const options = { timeout: moment === 'lock' ? 12 : 900 };
      const [paused, other] = [
        launch(['mail'], envOf(options, { PAUSE: moment })),
        launch(['audit'], { CALL_MS: '600000' }),
      ];
      await Promise.all([paused.ready(), other.ready()]);
      await place('order');
      await until(async () => (await count('begun')) === 2);
      await other.kill();
      launch(['audit']);
      const successor = launch(['mail'], envOf(options));
      await untilDone(40);
      paused.resume();
      await paused.stop();
      assert.deepEqual(await heard(), ['order', 'order']);
      assert.deepEqual(await rows("select pid from heard where name = 'mail'"), [{ pid: successor.pid }]);
    });
  }

  for (const level of ['repeatable read', 'serializable']) {
    test(`in a call that outlasts a heartbeat, on a database that is ${level}`, async (t) => {
      const { url, rows, start, count } = await world(t);
      await rows(`alter database ${new URL(url).pathname.slice(1)} set default_transaction_isolation = '${level}'`);
      const { durable, transactions, context, failures } = await start();
      await durable.addListener('mail', Order, ({ data }) => write(transactions, data).then(() => sleep(6000)), ONCE);
      await transactions.execute(() => context.publishEvent(new Order('order')));
      await durable.whenIdle();
      assert.deepEqual([await count('heard'), failures], [1, []]);
    });
  }

  const hangs = {
    'never ends': never,
    'waits for a statement': (transactions) => transactions.current.query('select pg_sleep(600)'),
    'waits for an inner execute': (transactions) => transactions.execute(never),
    'waits for a savepoint': (transactions) => transactions.execute(never, { propagation: 'NESTED' }),
  };
  for (const [how, hang] of Object.entries(hangs)) {
    test(`when a call ${how}: its timeout frees its locks, and a resubmit writes`, async (t) => {
      const { durable, transactions, place, heard, count } = await shop(t);
      let calls = 0;
      const listener = ({ data }) => write(transactions, data).then(() => calls++ === 0 && hang(transactions));
      await durable.addListener('mail', Order, listener, { ...ONCE, timeout: 2, retryLimit: 0 });
      await place('order');
      await durable.whenIdle();
      await until(
        async () =>
          (await count(
            "pg_locks where relation = 'heard'::regclass and database = (select oid from pg_database where datname = current_database())",
          )) === 0,
        5,
      );
      assert.deepEqual([await heard(), await durable.resubmit('mail')], [[], 1]);
      await durable.whenIdle();
      assert.deepEqual(await heard(), ['order']);
    });
  }

  test('when a call goes on after its timeout, in whatever way it then writes', async (t) => {
    const { durable, transactions, place, heard } = await shop(t);
    let [late, goOn] = [[]];
    const retried = new Promise((resolve) => (goOn = resolve));
    const listener = ({ data }, { attempt }) => {
      const insert = () => write(transactions, data);
      if (attempt > 1) return insert().then(() => (goOn(), Promise.allSettled(late)));
      late = [
        retried.then(insert),
        retried.then(() => transactions.execute(insert)),
        transactions.execute(() => retried.then(insert), { propagation: 'NESTED' }),
      ];
      return Promise.allSettled(late);
    };
    await durable.addListener('mail', Order, listener, { ...ONCE, timeout: 2 });
    await place('order');
    await durable.whenIdle();
    for (const each of late) await assert.rejects(each, /no more statements|has been given up/);
    assert.deepEqual(await heard(), ['order']);
  });

  test('when a close runs out of time', async (t) => {
    const { durable, transactions, place, heard, pool } = await shop(t);
    let written;
    await durable.addListener(
      'mail',
      Order,
      ({ data }) => write(transactions, data).then(() => never((written = true))),
      ONCE,
    );
    await place('order');
    await until(() => written);
    await assert.rejects(durable.close({ timeout: 10 }), { name: 'TimeoutError' });
    await until(() => pool.idleCount === pool.totalCount, 5);
    assert.deepEqual(await heard(), []);
  });

  for (const arrives of [true, false]) {
    test(`when the connection is lost during a COMMIT that ${arrives ? 'arrives' : 'does not arrive'}`, async (t) => {
      const { url, place, untilDone, heard } = await shop(t);
      const relay = await startRelay(url);
      const { durable, transactions, failures, stop } = await startService(relay.url);
      relay.onRequest = (text, client) => {
        if (!text.includes('listener_support_check; commit')) return true;
        relay.onRequest = () => {};
        client.destroy();
        return arrives;
      };
      await durable.addListener('mail', Order, ({ data }) => write(transactions, data), ONCE);
      await place('order');
      await untilDone();
      await stop().finally(relay.close);
      assert.deepEqual([await heard(), failures.length], [['order'], 1]);
    });
  }
});

test('the fleet example, which leaves nothing on the server', async (t) => {
  const { url, count } = await world(t);
  const options = { env: { ...process.env, DATABASE_URL: url }, encoding: 'utf8' };
  const { status, stdout, stderr } = spawnSync(process.execPath, [inProject('.build/example.mjs'), 'fleet'], options);
  assert.deepEqual([status, stderr, stdout], [0, '', readFileSync(inProject('spec/examples/fleet.txt'), 'utf8')]);
  assert.equal(await count("pg_namespace where nspname like 'listener_support%'"), 0);
});
