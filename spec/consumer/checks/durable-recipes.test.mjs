// The blocks of docs/durable.md, and its listeners with each template, on a real server.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { trace } from '@opentelemetry/api';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import pg from 'pg';
import { createDatabase } from '../../../.build/postgres.mjs';
import { until } from '../../support/until.mjs';
import { CELLS } from '../../databases/libraries.mjs';
import { importFromManual, load } from '../support.js';

const { ApplicationContext } = load('listener-support/application');
const { DurableEvents } = load('listener-support/durable');
const { pgTransactions } = load('listener-support/transaction');
const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
provider.register();

async function start(t, options) {
  const { url, drop } = await createDatabase();
  const pool = new pg.Pool({ connectionString: url });
  const transactions = pgTransactions(pool);
  const context = new ApplicationContext({ asyncExceptionHandler() {} });
  t.after(() =>
    context
      .close()
      .then(() => pool.end())
      .then(drop),
  );
  const durable = await DurableEvents.start(context, { connection: url, transactions, source: '/shop', ...options });
  durable.externalize(Object, { type: 'any', encode: (event) => event, decode: (data) => data });
  return { durable, transactions, pool, context };
}

test('the shop on Drizzle delivers an event', async (t) => {
  const { url, drop } = await createDatabase();
  const { context, transactions, durable, stop } = await (
    await importFromManual('durable.md', 'startShop')
  ).startShop(url);
  t.after(() => stop().then(drop));
  const heard = [];
  durable.externalize(Number, { type: 'n', encode: Number, decode: Number });
  await durable.addListener('mail', Number, (n) => heard.push(n));
  await transactions.execute(() => context.publishEvent(7));
  await durable.whenIdle();
  assert.deepEqual(heard, [7]);
});

test('the invoice is written once, though its first attempt fails', async (t) => {
  const { context, transactions, durable, pool } = await start(t);
  const { addInvoicing, OrderPlaced } = await importFromManual('durable.md', 'addInvoicing');
  await pool.query('create table invoices (order_id int, attempt serial check (attempt > 1))');
  durable.externalize(OrderPlaced, { type: 'placed', encode: ({ id }) => id, decode: (id) => new OrderPlaced(id) });
  await addInvoicing(durable);
  await transactions.execute(() => context.publishEvent(new OrderPlaced(7)));
  const invoices = async () => (await pool.query('select * from invoices')).rows;
  await until(async () => (await invoices()).length > 0);
  await durable.whenIdle();
  assert.deepEqual(await invoices(), [{ order_id: 7, attempt: 2 }]);
});

test("a durable call is a span in its own request's trace", async (t) => {
  const { context, durable, transactions } = await start(t);
  (await importFromManual('recipes.md', 'traceListeners')).traceListeners(context);
  const tracer = provider.getTracer('test');
  await durable.addListener('mail', Object, ({ n }) => tracer.startSpan(`send ${n}`).end(), { concurrency: 3 });
  const request = (n) =>
    tracer.startActiveSpan(`request ${n}`, (span) =>
      transactions.execute(() => context.publishEvent({ n })).finally(() => span.end()),
    );
  await Promise.all([1, 2, 3].map(request));
  await durable.whenIdle();
  await provider.forceFlush();

  const spans = exporter.getFinishedSpans();
  const parentOf = (span) => spans.find((each) => each.spanContext().spanId === span.parentSpanContext?.spanId);
  const rootOf = (span) => (parentOf(span) ? rootOf(parentOf(span)) : span);
  for (const n of [1, 2, 3]) {
    const send = spans.find(({ name }) => name === `send ${n}`);
    assert.deepEqual([parentOf(send).name, rootOf(send).name], ['mail', `request ${n}`]);
  }
});

test('an event keeps its trace when a worker with a longer heartbeat takes it', async (t) => {
  const { context, transactions, durable } = await start(t);
  const here = () => trace.getActiveSpan().spanContext().traceId;
  const traces = [];
  (await durable.addListener('mail', Object, assert.fail, { concurrency: 0 })).dispose();
  await provider
    .getTracer('test')
    .startActiveSpan('request', () => (traces.push(here()), transactions.execute(() => context.publishEvent({}))));
  await durable.addListener('mail', Object, () => traces.push(here()), { heartbeat: 30 });
  await durable.whenIdle();
  assert.deepEqual(traces, [traces[0], traces[0]]);
});

test('the interceptor restores the tenant and the trace of each event of a batch', async (t) => {
  const { fleetOptions, restoreRequest, tenant } = await importFromManual('durable.md', 'restoreRequest');
  const { context, transactions, durable } = await start(t, fleetOptions);
  context.addInterceptor(restoreRequest);
  const [sent, seen] = [[], []];
  const here = () => [tenant.getStore(), trace.getActiveSpan().spanContext().traceId];
  await durable.addListener('mail', Object, ({ n }) => (seen[n] = here()), { batchSize: 20 });
  const publish = (n) => () => ((sent[n] = here()), context.publishEvent({ n }));
  await transactions.execute(() => {
    for (let n = 0; n < 20; n++)
      tenant.run(`tenant ${n}`, () => provider.getTracer('test').startActiveSpan('request', publish(n)));
  });
  await durable.whenIdle();
  assert.deepEqual([seen, sent.length], [sent, 20]);
});

test('the version number keeps a price right, though the events come out of order and twice', async (t) => {
  const { context, transactions, durable, pool } = await start(t);
  const { copyPrice } = await importFromManual('durable-reference.md', 'copyPrice');
  await pool.query('create table prices (id int primary key, version int, price int)');
  const listener = async (event, { attempt }) => {
    await copyPrice(pool, event);
    // The older ones come again, after the newest.
    if (event.version < 20 && attempt === 1) await sleep(20).then(assert.fail);
  };
  await durable.addListener('prices', Object, listener, { concurrency: 8, retryDelay: 0 });
  await transactions.execute(() => {
    for (let i = 0; i < 40; i++) context.publishEvent({ id: i % 2, version: 20 - (i >> 1), price: 120 - (i >> 1) });
  });
  await durable.whenIdle();
  assert.deepEqual((await pool.query('select price from prices')).rows, [{ price: 120 }, { price: 120 }]);
});

test('the health check tells of failed events, and of a name that is behind', async (t) => {
  const { context, transactions, durable } = await start(t);
  const { problemsOf } = await importFromManual('durable.md', 'problemsOf');
  await durable.addListener('mail', Object, () => assert.fail(), { retryLimit: 0 });
  (await durable.addListener('audit', Object, () => {})).dispose();
  await durable.whenIdle();
  assert.deepEqual(await problemsOf(durable, 0), []);
  await transactions.execute(() => context.publishEvent({}));
  await durable.whenIdle();
  assert.deepEqual(await problemsOf(durable, 0), ['audit is behind', 'mail has 1 failed events']);
  assert.deepEqual(await problemsOf(durable), ['mail has 1 failed events']);
});

test('the zod codec restores an event, and refuses an invalid event and invalid data', async (t) => {
  const { context, transactions, durable } = await start(t);
  const { form, OrderPlaced } = await importFromManual('recipes.md', 'z.codec');
  const publish = (event) => transactions.execute(() => context.publishEvent(event));
  const heard = [];
  durable.externalize(OrderPlaced, form);
  await durable.addListener('mail', OrderPlaced, (event) => heard.push(event));
  const placed = new OrderPlaced(7, new Date('2026-12-20T12:00:00.123Z'));
  await publish(placed);
  await assert.rejects(publish(new OrderPlaced(7.5, new Date())), /expected int/);
  await durable.whenIdle();
  assert.deepEqual(heard, [placed]);
  assert.throws(() => form.decode({ id: 7, at: 'noon' }), /Invalid ISO datetime/);
});

test('the metrics count calls by name and outcome, and events by state', async (t) => {
  const { context, transactions, durable } = await start(t);
  const reader = new (class extends MetricReader {
    async onForceFlush() {}
    async onShutdown() {}
  })();
  const meter = new MeterProvider({ readers: [reader] }).getMeter('test');
  (await importFromManual('recipes.md', 'createHistogram')).measure(meter, context, durable);
  context.addApplicationListener(Object, () => {});
  context.addApplicationListener(Object, () => {}, { name: 'cache' });
  await durable.addListener('mail', Object, async ({ n }) => assert.ok(n > 0), { retryLimit: 0 });
  await durable.addListener('audit', Object, assert.fail, { concurrency: 0 });
  await transactions.execute(() => [0, 1, 2].forEach((n) => context.publishEvent({ n })));
  await durable.whenIdle();

  const { resourceMetrics, errors } = await reader.collect();
  const points = resourceMetrics.scopeMetrics[0].metrics.flatMap(({ descriptor, dataPoints }) =>
    dataPoints.map(({ attributes, value }) =>
      [descriptor.name, ...Object.values(attributes), value.count ?? value].join(' '),
    ),
  );
  assert.deepEqual(errors, []);
  assert.deepEqual(points.sort(), [
    'listener.duration anonymous false 3',
    'listener.duration cache false 3',
    'listener.duration mail false 2',
    'listener.duration mail true 1',
    'listener.queue audit failed 0',
    'listener.queue audit running 0',
    'listener.queue audit waiting 3',
    'listener.queue mail failed 1',
    'listener.queue mail running 0',
    'listener.queue mail waiting 0',
  ]);
});

for (const cell of CELLS.filter(({ database }) => database === 'PostgreSQL')) {
  test(`${cell.name}: a transactional listener writes once, through a failure and a statement that hangs`, async (t) => {
    const { url, drop } = await createDatabase();
    const { transactions, query, close, db } = await cell.connect({ connectionString: url, max: 3 });
    const context = new ApplicationContext({ asyncExceptionHandler() {} });
    t.after(() => context.close().then(close).then(drop));
    const durable = await DurableEvents.start(context, { connection: url, transactions, source: '/shop' });
    durable.externalize(Number, { type: 'n', encode: Number, decode: Number });
    await query(db, 'create table booked (attempt int)');
    await query(db, 'create table locked (id int primary key)');
    const listener = async (_, { attempt, tx }) => {
      await query(tx, `insert into booked values (${attempt})`);
      // The last attempt waits here until the one before it has rolled back.
      await query(tx, 'insert into locked values (1)');
      if (attempt === 1) throw new Error('no');
      if (attempt === 2) await query(tx, 'select 1 from pg_sleep(600)');
    };
    await durable.addListener('book', Number, listener, {
      transactional: true,
      retryDelay: 0,
      timeout: 3,
      retryLimit: 2,
    });
    await transactions.execute(() => context.publishEvent(1));
    await durable.whenIdle();
    assert.deepEqual([...(await query(db, 'select attempt from booked'))], [{ attempt: 3 }]);
  });
}
