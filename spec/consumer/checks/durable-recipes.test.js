// The blocks of docs/durable.md, on a real server.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import pg from 'pg';
import { createDatabase } from '../../../.build/postgres.mjs';
import { importFromManual, load } from '../support.js';

const { ApplicationContext } = load('listener-support/application');
const exporter = new InMemorySpanExporter();
const provider = new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
provider.register();

async function start(t) {
  const { url, drop } = await createDatabase();
  const pool = new pg.Pool({ connectionString: url });
  const context = new ApplicationContext({ asyncExceptionHandler() {} });
  const service = await (await importFromManual('durable.md', 'startDurable')).startDurable(context, url, pool);
  t.after(() =>
    service
      .stop()
      .then(() => pool.end())
      .then(drop),
  );
  service.durable.externalize(Object, { type: 'any', encode: (event) => event, decode: (data) => data });
  return { ...service, pool, context };
}

test("a durable call is a span in its own request's trace", async (t) => {
  const { context, durable, transactions } = await start(t);
  (await importFromManual('recipes.md', '@opentelemetry/api')).traceListeners(context);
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

test('the version number keeps a price right, though the events come out of order and twice', async (t) => {
  const { context, durable, pool } = await start(t);
  const { copyPrice } = await importFromManual('durable.md', 'copyPrice');
  await pool.query('create table prices (id int primary key, version int, price int)');
  const listener = async (event, { attempt }) => {
    await copyPrice(pool, event);
    // The older ones come again, after the newest.
    if (event.version < 20 && attempt === 1) await sleep(20).then(assert.fail);
  };
  await durable.addListener('prices', Object, listener, { concurrency: 8, retryDelay: 0 });
  for (let i = 0; i < 40; i++) context.publishEvent({ id: i % 2, version: 20 - (i >> 1), price: 120 - (i >> 1) });
  await durable.whenIdle();
  assert.deepEqual((await pool.query('select price from prices')).rows, [{ price: 120 }, { price: 120 }]);
});

test('the health check tells of failed events, and of a name that is behind', async (t) => {
  const { context, durable } = await start(t);
  const { problemsOf } = await importFromManual('durable.md', 'problemsOf');
  await durable.addListener('mail', Object, () => assert.fail(), { retryLimit: 0 });
  (await durable.addListener('audit', Object, () => {})).dispose();
  await durable.whenIdle();
  assert.deepEqual(await problemsOf(durable, 0), []);
  context.publishEvent({});
  await durable.whenIdle();
  assert.deepEqual(await problemsOf(durable, 0), ['audit is behind', 'mail has 1 failed events']);
  assert.deepEqual(await problemsOf(durable), ['mail has 1 failed events']);
});
