// What a handler and an operator learn of a delivery that has failed.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { setTimeout as sleep } from 'node:timers/promises';
import { NonRetryableError } from 'listener-support/durable';
import { boss, never, service } from './embedded.mjs';

function reporting(t, durableOptions) {
  const reports = [];
  return { reports, ...service(t, { asyncExceptionHandler: (_, failure) => reports.push(failure) }, durableOptions) };
}
const fail = () => Promise.reject(new Error('refused'));
const attemptsIn = (reports) => reports.map(({ delivery }) => [delivery.attempt, delivery.isLast]);

test('each attempt is reported with its delivery, and the failed event shows its metadata', async (t) => {
  const metadata = { tenant: 'acme' };
  const { name, listen, publish, durable, reports } = reporting(t, { metadata: () => metadata });
  await listen(fail, { retryLimit: 1, retryDelay: 0 });
  await publish(1);
  await durable.whenIdle();
  const [failed] = await durable.getFailed(name);
  const delivery = { name, id: failed.id, source: '/shop', metadata };
  assert.deepEqual(
    reports.map((each) => each.delivery),
    [1, 2].map((attempt) => ({ ...delivery, attempt, isLast: attempt === 2 })),
  );
  assert.deepEqual(Object.keys(reports[0]), ['listener', 'event', 'delivery']);
  assert.deepEqual([failed.metadata, (await durable.getFailure(name, failed.id)).metadata], [metadata, metadata]);
});

test('isLast goes by the retries that the event was stored with, and by a NonRetryableError', async (t) => {
  const { listen, publish, durable, reports } = reporting(t);
  (await listen(fail, { concurrency: 0, retryLimit: 2, retryDelay: 0 })).dispose();
  await publish(1);
  await listen(({ data }) => (data === 1 ? fail() : Promise.reject(new NonRetryableError())), { retryLimit: 9 });
  await durable.whenIdle();
  await publish(2);
  await durable.whenIdle();
  assert.deepEqual(attemptsIn(reports), [
    [1, false],
    [2, false],
    [3, true],
    [1, true],
  ]);
});

test('a timeout, and a job that is no event, have a delivery too, and no metadata', async (t) => {
  const { name, listen, publish, durable, reports } = reporting(t);
  await listen(never, { timeout: 1, retryLimit: 0 });
  await publish(1);
  const id = await boss.send(name, { stray: true });
  await durable.whenIdle();
  assert.deepEqual(attemptsIn(reports), [
    [1, true],
    [1, true],
  ]);
  assert.deepEqual(reports[1].delivery, { name, id, source: '', attempt: 1, isLast: true });
  assert.deepEqual(
    (await durable.getFailed(name)).filter((each) => 'metadata' in each),
    [],
  );
});

test("another listener's failure has no delivery", async (t) => {
  const { context, reports } = reporting(t);
  context.addApplicationListener(String, fail);
  context.publishEvent('event');
  await context.whenIdle();
  assert.deepEqual(
    reports.map((each) => 'delivery' in each),
    [false],
  );
});

test('a close that gives a call up waits for its report', async (t) => {
  const alerts = [];
  const asyncExceptionHandler = async (_, { delivery }) => alerts.push(await sleep(300, delivery.isLast));
  const { listen, publish, durable } = service(t, { asyncExceptionHandler });
  await new Promise((begin) => listen(() => (begin(), never()), { retryLimit: 0 }).then(() => publish(1)));
  await assert.rejects(durable.close({ timeout: 0 }), { name: 'TimeoutError' });
  assert.deepEqual(alerts, [true]);
});
