// What idle listeners cost, and what an operator's calls do.
import { setTimeout as sleep } from 'node:timers/promises';
import { Order } from '../../postgres/service.mjs';
import { addName, inTurns, median, onNewDatabase, publishMany, retained, secondsFor } from './support.mjs';

/** Counts pg-boss's own statements from now on. */
function countStatements({ boss }) {
  const [db, counted] = [boss.getDb(), { count: 0 }];
  const executeSql = db.executeSql.bind(db);
  db.executeSql = (...args) => (counted.count++, executeSql(...args));
  return counted;
}

/** With pg-boss's upkeep, and with the publisher's begin, select, insert and commit. */
const statementsForEach = () =>
  onNewDatabase(async (service) => {
    await service.durable.addListener('mail', Order, () => {}, { concurrency: 100 });
    const counted = countStatements(service);
    for (let i = 0; i < 50; i++) await Promise.all([publishMany(service, 1), sleep(100)]);
    return counted.count / 50 + 4;
  });

const burst = () =>
  onNewDatabase(async (service) => {
    let [running, fill] = [0];
    const full = new Promise((resolve) => (fill = resolve));
    await service.durable.addListener('mail', Order, () => (++running === 100 && fill(), full), { concurrency: 100 });
    await publishMany(service, 100);
    return 1000 * (await secondsFor(() => full));
  });

const idleNames = () =>
  onNewDatabase(async (service) => {
    for (let i = 0; i < 200; i++) await service.durable.addListener(`name${i}`, Order, () => {}, { concurrency: 10 });
    const sql = 'select active_time from pg_stat_database where datname = current_database()';
    const busyMs = async () => (await service.pool.query(sql)).rows[0].active_time;
    await sleep(3000);
    const [counted, before] = [countStatements(service), await busyMs()];
    await sleep(10_000);
    return [counted.count / 10, ((await busyMs()) - before) / 10];
  });

async function failAll(service, count, data) {
  await service.pool.query('alter table pgboss.job_common set (autovacuum_enabled = false)');
  await addName(service, { retryLimit: 0 });
  // In parts, as one transaction holds at most 128 MiB of events.
  for (let stored = 0; stored < count; stored += 200) await publishMany(service, 200, data);
  const failing = await service.durable.addListener('mail', Order, () => Promise.reject('no'), {
    retryLimit: 0,
    batchSize: 100,
  });
  await service.durable.whenIdle();
  failing.dispose();
  await service.durable.whenIdle();
}

const resubmit = (count) =>
  onNewDatabase(async (service) => {
    await failAll(service, Number(count));
    return secondsFor(() => service.durable.resubmit('mail'));
  });

const getFailedHeap = () =>
  onNewDatabase(async (service) => {
    await failAll(service, 1000, () => 'x'.repeat(500_000));
    const before = retained();
    await service.durable.getFailed('mail', { limit: 1 });
    // With no collection, so that garbage counts too.
    return process.memoryUsage().heapUsed / 1e6 - before;
  });

export async function operating() {
  const [statements, busy] = await idleNames();
  const [small, large] = Object.values(await inTurns([1000, 10_000], 3, resubmit)).map(median);
  return [
    ['Operating', ''],
    ['statements for each event, at concurrency 100 and 10 events a second', await statementsForEach()],
    ['ms from the commit of a burst until all 100 slots run', await burst()],
    ['statements a second of 200 idle names', statements],
    ['ms of each second that the database spends on those', busy],
    ['seconds to resubmit 1,000, on a table that was not analysed', small],
    ['seconds to resubmit 10,000', large],
    ['MB of heap for getFailed({ limit: 1 }) over 1,000 events of 500 kB', await getFailedHeap()],
  ];
}
