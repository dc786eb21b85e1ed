// What a fleet needs: concurrency 0, overrides, metadata, deliverAt, and transactional as far as one connection shows it.
import assert from 'node:assert/strict';
import { AsyncLocalStorage } from 'node:async_hooks';
import { test } from 'node:test';
import { boss, lite, range, service, sorted, transactions, until, warningsOf } from './embedded.mjs';

test('with a concurrency of 0, events are stored, and this process takes none and does not wait for them', async (t) => {
  const asked = [];
  const overrides = (name) => (asked.push(name), { concurrency: 0, retryLimit: undefined });
  const { name, listen, publish, durable, stats } = service(t, {}, { overrides });
  const subscription = await listen(assert.fail, { concurrency: 4, retryLimit: 7 });
  await publish(1, 2);
  await durable.whenIdle();
  const { waiting, oldestWaitingSeconds } = await stats();
  assert.deepEqual([asked, waiting, oldestWaitingSeconds > 0, subscription.active], [[name], 2, true, true]);
  assert.deepEqual([boss.getWipData(), (await boss.getQueue(name)).retryLimit], [[], 7]);
});

for (const overrides of [() => ({ concurrency: -1 }), () => 0, () => null, async () => ({}), assert.fail]) {
  test(`a bad override names the listener, and adds nothing: ${String(overrides).slice(0, 30)}`, async (t) => {
    const { name, listen, context } = service(t, {}, { overrides });
    await assert.rejects(
      listen(() => {}),
      RegExp(`^TypeError: The option overrides has failed for the listener ${name}, with `),
    );
    assert.deepEqual([context.getApplicationListeners(), await boss.getQueue(name)], [[], null]);
  });
}

test('each of thousands of events has the metadata of its own publish, whatever its text, or none', async (t) => {
  const store = new AsyncLocalStorage();
  const { listen, durable, context, Order } = service(t, {}, { metadata: () => store.getStore() });
  const metadataOf = (n) => (n % 100 === 0 ? undefined : { n, text: 'a\0b\ud800\\u0000' });
  const heard = [];
  await listen(({ data }, delivery) => (heard[data] = 'metadata' in delivery ? [delivery.metadata] : []), {
    batchSize: 500,
  });
  await transactions.execute(() =>
    range(2000).forEach((n) => store.run(metadataOf(n), () => context.publishEvent(new Order(n)))),
  );
  await durable.whenIdle();
  assert.deepEqual(
    heard,
    range(2000).map((n) => (metadataOf(n) ? [metadataOf(n)] : [])),
  );
});

test('metadata is stored as JSON text, and survives a retry and a resubmit', async (t) => {
  const { name, listen, publish, durable } = service(t, {}, { metadata: () => ({ tenant: 'a' }) });
  const seen = [];
  await listen((_, { metadata }) => assert.fail(seen.push(metadata)), { retryLimit: 1, retryDelay: 0 });
  await publish(1);
  await durable.whenIdle();
  await durable.resubmit(name);
  await durable.whenIdle();
  assert.deepEqual(
    [seen, (await boss.findJobs(name))[0].data.metadata],
    [Array(4).fill({ tenant: 'a' }), '{"tenant":"a"}'],
  );
});

test('a job from elsewhere with malformed metadata is delivered without it', async (t) => {
  const { name, listen, durable } = service(t);
  const [warnings, seen] = [warningsOf(t), []];
  await listen((_, delivery) => seen.push('metadata' in delivery));
  for (const metadata of ['{', '[1]', 7, { a: 1 }])
    await boss.send(name, { specversion: '1.0', id: 'x', type: `${name}.order`, metadata });
  await durable.whenIdle();
  assert.deepEqual([seen, warnings().length], [Array(4).fill(false), 1]);
});

test('a job from elsewhere whose attributes cannot be made text fails like any other', async (t) => {
  const { name, listen, durable } = service(t);
  const odd = { toString: 1 };
  warningsOf(t);
  await listen(() => {}, { retryLimit: 0 });
  await boss.send(name, { specversion: '1.0', id: 'x', type: odd, metadata: odd, earlierattempts: odd });
  await durable.whenIdle();
  const [{ error }] = await durable.getFailed(name);
  assert.match(error, /no CloudEvent/);
});

for (const [option, value, message] of [
  ['metadata', null, /metadata must give a plain object/],
  ['metadata', [1], /metadata must give a plain object/],
  ['metadata', { at: new Date() }, /metadata.at is an instance of Date/],
  ['metadata', Promise.resolve({}), /metadata is an instance of Promise/],
  ['metadata', { text: 'x'.repeat(8192) }, /metadata.text takes it past 8 kB/],
  ['deliverAt', new Date(NaN), /deliverAt must give a valid Date/],
  ['deliverAt', new Date(8e15), /deliverAt must give a valid Date/],
  ['deliverAt', Date.now(), /deliverAt must give a valid Date/],
]) {
  test(`a bad value from ${option} names the type, and rolls back even if it is swallowed: ${message}`, async (t) => {
    let calls = 0;
    const { name, listen, context, Order, stats } = service(
      t,
      {},
      { [option]: () => (calls++ > 0 ? value : undefined) },
    );
    await listen(() => {}, { concurrency: 0 });
    const work = () => {
      context.publishEvent(new Order(1));
      assert.throws(
        () => context.publishEvent(new Order(2)),
        RegExp(`${name}.order cannot be stored: ${message.source}`),
      );
    };
    await assert.rejects(transactions.execute(work), { name: 'UnexpectedRollbackException' });
    assert.equal((await stats()).waiting, 0);
  });
}

test('an event comes no earlier than its time, and until then is waiting but not late', async (t) => {
  const { listen, publish, durable, stats } = service(
    t,
    {},
    { deliverAt: ({ data }) => (data === null ? undefined : new Date(data)) },
  );
  const heard = new Map();
  await listen(({ data }) => heard.set(data, Date.now()));
  const soon = Date.now() + 2500;
  await publish(null, 0, soon, Date.UTC(9999, 0));
  await durable.whenIdle();
  const { waiting, oldestWaitingSeconds } = await stats();
  assert.deepEqual([heard.size, waiting, oldestWaitingSeconds], [2, 2, 0]);
  await until(() => heard.has(soon));
  assert.ok(heard.get(soon) >= soon);
});

test("a transactional listener's writes and events commit with its own event of a batch, or none does", async (t) => {
  const { listen, publish, durable, context, Order } = service(t);
  await lite.exec('create table written (n int)');
  const outside = [];
  context.addInterceptor((_, proceed) => (outside.push(transactions.current), proceed()));
  const heard = [];
  const listener = async ({ data }, { attempt }) => {
    if (data >= 10) return heard.push(data);
    await transactions.current.query('insert into written values ($1)', [data]);
    context.publishEvent(new Order(data * 10 + attempt));
    if (data === 2 && attempt === 1) throw new Error('no');
  };
  await listen(listener, { transactional: true, batchSize: 3, retryDelay: 0 });
  await publish(1, 2, 3);
  await durable.whenIdle();
  const written = (await lite.query('select n from written')).rows.map(({ n }) => n);
  assert.deepEqual([sorted(written), sorted(heard), new Set(outside)], [[1, 2, 3], [11, 22, 31], new Set([undefined])]);
});
