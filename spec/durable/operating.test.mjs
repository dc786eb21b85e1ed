import assert from 'node:assert/strict';
import { test } from 'node:test';
import { ApplicationContext } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import fc from 'fast-check';
import { boss, lite, range, service, sorted, transactions, until } from './embedded.mjs';
import { nextMillisecond } from '../support/until.mjs';

/** A service whose name has failed on each of the given data, and hears what is resubmitted. */
async function failedOn(t, ...all) {
  const one = service(t);
  const heard = [];
  let broken = true;
  const subscription = await one.listen(({ data }) => (broken ? assert.fail('broken') : heard.push(data)), {
    retryLimit: 0,
    batchSize: 500,
  });
  await one.publish(...all);
  await one.durable.whenIdle();
  broken = false;
  return { ...one, heard, subscription };
}

test('getStats counts what is waiting, running and failed as of now, for every name, sorted', async (t) => {
  const { durable, name, stats, publish, subscription, listen } = await failedOn(t, 1, 2);
  await boss.createQueue('not-ours');
  assert.deepEqual(await stats(), {
    name,
    waiting: 0,
    retrying: 0,
    running: 0,
    failed: 2,
    oldestWaitingSeconds: 0,
    retired: false,
  });
  subscription.dispose();
  let release;
  await listen(() => (release ? undefined : new Promise((resolve) => (release = resolve))));
  await publish(3, 4, 5);
  await until(() => release);
  await lite.query("update outbox.job set created_on = now() - interval '100s', start_after = now() - interval '100s'");
  await durable.retire(name);
  const { oldestWaitingSeconds, ...rest } = await stats();
  release();
  assert.deepEqual(rest, { name, waiting: 2, retrying: 0, running: 1, failed: 2, retired: true });
  assert.ok(oldestWaitingSeconds >= 100 && oldestWaitingSeconds < 200);

  const other = service(t);
  await other.durable.addListener('a-first', other.Order, () => {});
  assert.deepEqual(
    (await durable.getStats()).map((each) => each.name),
    ['a-first', name],
  );
});

test('resubmit and discard take only the events with the given ids', async (t) => {
  const { durable, name, heard } = await failedOn(t, 'again', 'gone', 'stays');
  const ids = Object.fromEntries((await durable.getFailed(name)).map(({ data, id }) => [data, id]));
  assert.equal(await durable.resubmit(name, { ids: [] }), 0);
  assert.equal(await durable.resubmit(name, { ids: [ids.again, ids.again, "no uuid'", '\0'] }), 1);
  assert.equal(await durable.discard(name, { ids: [ids.gone, ids.again] }), 1);
  assert.equal(await durable.discard(name, { ids: [] }), 0);
  for (const options of [ids.stays, [ids.stays], new Set(), null, 7, { ids: ids.stays }, { ids: [1] }, { ids: null }]) {
    await assert.rejects(durable.resubmit(name, options), TypeError);
    await assert.rejects(durable.discard(name, options), TypeError);
  }
  await assert.rejects(durable.resubmit(name, { id: ids.stays }), /as in resubmit\(name, \{ ids/);
  for (const options of [undefined, {}]) await assert.rejects(durable.discard(name, options), TypeError);
  await assert.rejects(durable.discard('unknown', { ids: [] }), /No listener named unknown/);
  await durable.whenIdle();
  assert.deepEqual([heard, (await durable.getFailed(name)).map(({ data }) => data)], [['again'], ['stays']]);
  assert.equal(await durable.getFailure(name, ids.gone), undefined);
});

test('resubmit takes each event once, in steps', async (t) => {
  const { durable, name, heard } = await failedOn(t, ...range(450));
  assert.equal(await durable.resubmit(name), 450);
  await durable.whenIdle();
  assert.deepEqual(sorted(heard), range(450));
});

test('resubmit on a retired name keeps the event, which shows in getStats', async (t) => {
  const { durable, name, subscription, stats } = await failedOn(t, 1);
  subscription.dispose();
  await durable.retire(name);
  assert.equal(await durable.resubmit(name), 1);
  const { waiting, retired } = await stats();
  assert.deepEqual([waiting, retired], [1, true]);
});

test('getFailed loads the data of no more events than its limit', async (t) => {
  const { durable, name } = await failedOn(t, ...range(30).map(() => 'x'.repeat(100_000)));
  const { mock } = t.mock.method(boss.getDb(), 'executeSql');
  assert.equal((await durable.getFailed(name, { limit: 2 })).length, 2);
  const results = await Promise.all(mock.calls.map(({ result }) => result));
  assert.ok(JSON.stringify(results.map(({ rows }) => rows)).length < 250_000);
});

test('getFailure has the stack and the causes of any error, and no text is empty', async (t) => {
  const { durable, name, listen, publish } = service(t);
  const refused = Object.assign(new AggregateError([new Error('connect to ::1')]), { code: 'ECONNREFUSED' });
  const circle = new Error('circle');
  circle.cause = circle;
  const cases = [
    [
      new TypeError('fetch failed', { cause: refused }),
      /^fetch failed$/,
      /^TypeError: fetch failed\n +at .*Caused by: \[ECONNREFUSED\].*connect to ::1/s,
    ],
    [new Error('x'.repeat(50_000), { cause: 'the root' }), /^x{10000}$/, /Caused by: the root$/],
    [circle, /^circle$/, /^Error: circle(\n +at .*)+$/],
    ['', /empty text/, /empty text/],
    [undefined, /^undefined$/, /^undefined$/],
    [new Error('a\0b'), /^a\uFFFDb$/, /a\uFFFDb/],
  ];
  await listen(({ data }) => Promise.reject(cases[data][0]), { retryLimit: 0 });
  await publish(...range(cases.length));
  await durable.whenIdle();
  const failed = await durable.getFailed(name);
  assert.equal(failed.length, cases.length);
  for (const event of failed) {
    const { detail, ...rest } = await durable.getFailure(name, event.id);
    assert.deepEqual(rest, event);
    assert.match(event.error, cases[event.data][1]);
    assert.match(detail, cases[event.data][2]);
    assert.ok(detail.length <= 10_000);
  }
});

test('a failure that pg-boss has recorded itself has a text too', async (t) => {
  const { durable, name, listen, publish } = service(t);
  (await listen(assert.fail, { retryLimit: 0 })).dispose();
  await durable.whenIdle();
  for (const output of ['pg-boss shut down while active', { value: { message: 'job timed out' } }, undefined]) {
    await publish(1).then(nextMillisecond);
    await boss.fail(name, await boss.fetch(name), output);
  }
  assert.deepEqual(
    (await durable.getFailed(name)).map(({ error }) => error),
    ['pg-boss shut down while active', 'job timed out', 'It failed with no message.'],
  );
});

const anyText = fc.oneof(
  fc.string(),
  fc.string({ unit: 'binary' }),
  fc.constantFrom('\0', '\ud800', '\\u0000', '__proto__'),
);
const { json } = fc.letrec((tie) => ({
  json: fc.oneof(
    { maxDepth: 3 },
    fc.constantFrom(null, true, false),
    fc.double({ noNaN: true, noDefaultInfinity: true }).filter((n) => !Object.is(n, -0)),
    anyText,
    fc.array(tie('json'), { maxLength: 4 }),
    fc.array(fc.tuple(anyText, tie('json')), { maxLength: 4 }).map(Object.fromEntries),
  ),
}));

test('any JSON that encode may give comes back equal', async (t) => {
  const { listen, publish, durable } = service(t);
  const sent = fc.sample(json, { seed: 1, numRuns: 400 });
  const heard = [];
  await listen(({ data: [i, value] }) => (heard[i] = value), { batchSize: 100 });
  await publish(...sent.map((value, i) => [i, value]));
  await durable.whenIdle();
  assert.deepEqual(heard, sent);
});

test('any job at all ends as a delivery or a dead letter, and stops no worker', async (t) => {
  const { listen, publish, durable, name, stats } = service(t);
  const storable = json.filter((value) => !/\\u(0000|d[89a-f])/.test(JSON.stringify(value)));
  const or = (...good) => fc.oneof(fc.constantFrom(...good), fc.constantFrom(...good), storable);
  const fields = { specversion: or('1.0'), id: or('id'), type: or(`${name}.order`), source: storable, time: storable };
  const almost = fc.record(
    { ...fields, data: storable, data_base64: or(null, 'MQ==', 'e30') },
    { requiredKeys: ['specversion', 'id', 'type'] },
  );
  const jobs = fc.sample(fc.oneof(storable, almost), { seed: 2, numRuns: 300 }).map((data) => ({ data }));
  const heard = [];
  await listen(({ data }) => heard.push(data), { retryLimit: 0, batchSize: 7, concurrency: 2 });
  await boss.insert(name, jobs);
  await durable.whenIdle();
  const failed = await durable.getFailed(name, { limit: Infinity });
  assert.ok(heard.length > 10 && failed.length > 10 && failed.every(({ error }) => error !== ''));
  assert.equal(heard.length + failed.length, jobs.length);
  assert.deepEqual(await durable.getFailed(name, { limit: 20 }), failed.slice(0, 20));

  await publish('afterwards');
  await durable.whenIdle();
  assert.equal(heard.at(-1), 'afterwards');
  assert.equal(await durable.discard(name, { ids: failed.map(({ id }) => id) }), failed.length);
  assert.equal((await stats()).failed, 0);
});

test('whenIdle and close reject in the work of a transaction, which they would wait for', async (t) => {
  const { durable, context, Order, listen } = service(t);
  await listen(() => {});
  await transactions.execute(async () => {
    context.publishEvent(new Order(1));
    await assert.rejects(durable.whenIdle(), /cannot wait for whenIdle/);
    await assert.rejects(durable.close(), /cannot wait for close/);
  });
});

test('start leaves a PGlite open, after a failure and after the close', async (t) => {
  const context = new ApplicationContext();
  t.after(() => context.close());
  const start = (on = context) => DurableEvents.start(on, { connection: lite, transactions, source: '/shop' });
  const closed = new ApplicationContext();
  await closed.close();
  await assert.rejects(start(closed), /context is closed/);
  const [durable, heard] = [await start(), []];
  durable.externalize(Number, { type: 'number', encode: (n) => n, decode: (n) => n });
  await durable.addListener('mail', Number, (n) => heard.push(n));
  await transactions.execute(() => context.publishEvent(1));
  await durable.whenIdle();
  await context.close();
  assert.deepEqual([heard, (await lite.query('select 1 as n')).rows], [[1], [{ n: 1 }]]);
});
