// Many events in one transaction, and then a backlog for four slots that take 100 at a time.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Logger, run, runMigrations } from 'graphile-worker';
import { db, Order } from '../../postgres/service.mjs';
import { addName, counter, inTurns, median, onNewDatabase, publishMany, retained, secondsFor } from './support.mjs';

const [concurrency, batchSize] = [4, 100];
const envelope = { specversion: '1.0', source: '/shop', type: 'shop.order', datacontenttype: 'application/json' };
const eventsOf = (length) =>
  Array.from({ length }, (_, n) => ({
    ...envelope,
    id: randomUUID(),
    time: new Date().toISOString(),
    data: { id: n },
  }));
const inThousands = ({ transactions }, count, insert) =>
  transactions.execute(async (client) => {
    for (let i = 0; i < count; i += 1000) await insert(client, eventsOf(1000));
  });
const logger = new Logger(() => () => {});
const BOSS_JOBS = "pgboss.job where name = 'mail' and state < 'completed'";

// `listen` may return a function that stops it.
const subjects = {
  ours: {
    open: BOSS_JOBS,
    prepare: addName,
    store: publishMany,
    listen: async ({ durable }, hear) =>
      void (await durable.addListener('mail', Order, hear, { concurrency, batchSize })),
  },
  'pg-boss': {
    open: BOSS_JOBS,
    prepare: addName,
    store: (service, count) =>
      inThousands(service, count, (client, events) =>
        service.boss.insert(
          'mail',
          events.map((data) => ({ id: data.id, data })),
          { db: db(client) },
        ),
      ),
    async listen({ boss }, hear) {
      const options = { localConcurrency: concurrency, batchSize, perJobResults: true, burstWhenBatchFull: true };
      await boss.work('mail', options, async (jobs) => jobs.map(({ id }) => (hear(), { id, status: 'completed' })));
    },
  },
  'graphile-worker': {
    open: 'graphile_worker._private_jobs',
    prepare: ({ pool }) => runMigrations({ pgPool: pool, logger }),
    store: (service, count) =>
      inThousands(service, count, (client, events) =>
        client.query(
          'select count(*) from graphile_worker.add_jobs(array(select json_populate_recordset(null::graphile_worker.job_spec, $1)))',
          [JSON.stringify(events.map((payload) => ({ identifier: 'mail', payload })))],
        ),
      ),
    async listen({ pool }, hear) {
      const worker = { localQueue: { size: concurrency * batchSize }, completeJobBatchDelay: 0, failJobBatchDelay: 0 };
      const runner = await run({
        pgPool: pool,
        logger,
        concurrency,
        noHandleSignals: true,
        taskList: { mail: hear },
        preset: { worker },
      });
      return () => runner.stop();
    },
  },
};

/** Events a second for storing and for draining. `during` is called for every 10,000th event. */
const backlog = (name, count, during) =>
  onNewDatabase(async (service) => {
    const { open, prepare, store, listen } = subjects[name];
    const { hear, expect } = counter();
    await prepare(service);
    const storing = await secondsFor(() => store(service, count));
    await service.pool.query('analyze');
    let [heard, stop] = [0];
    const draining = await secondsFor(async () => {
      const all = expect(count);
      stop = await listen(service, () => (++heard % 10_000 === 0 && during?.(), hear()));
      await all;
      while ((await service.pool.query(`select from ${open} limit 1`)).rowCount) await sleep(5);
    });
    await stop?.();
    return [count / storing, count / draining];
  });

export async function tenThousand() {
  const names = Object.keys(subjects);
  const results = await inTurns(names, 5, (name) => backlog(name, 10_000));
  const row = (title, i) => [
    title,
    ...names.map((name) => median(results[name].map((rates) => rates[i]))),
    median(results.ours.map((rates, turn) => rates[i] / results['pg-boss'][turn][i])),
  ];
  return [
    ['10,000 events, a second', ...names, 'ours / pg-boss'],
    row('stored in one transaction', 0),
    row('drained', 1),
  ];
}

export async function hundredThousand() {
  let draining = 0;
  const rates = await backlog('ours', 100_000, () => (draining = Math.max(draining, retained())));
  const held = await onNewDatabase(async (service) => {
    await addName(service);
    return service.transactions.execute(() => publishMany(service, 100_000).then(retained));
  });
  return [
    ['100,000 events', 'a second', 'heap, MB'],
    ['stored in one transaction', rates[0], held],
    ['drained', rates[1], draining],
  ];
}

export function waitingForCommit() {
  return onNewDatabase(async (service) => {
    const { context, transactions } = service;
    await addName(service);
    const bytes = await transactions.execute(async () => {
      const before = retained();
      await publishMany(service, 20_000);
      return ((retained() - before) * 1e6) / 20_000;
    });
    const child = new context.constructor({ parent: context });
    child.addApplicationListener(Order, async () => {});
    const publishAtOnce = (length) =>
      transactions.execute(() =>
        secondsFor(() => Promise.all(Array.from({ length }, (_, id) => child.publishEventAsync(new Order({ id }))))),
      );
    const seconds = await inTurns([2500, 25_000], 3, publishAtOnce);
    return [
      ['In one transaction', 'figure'],
      ['bytes of heap for each event that waits', bytes],
      ['time of 25,000 awaited publishes at once, against 2,500', median(seconds[25_000]) / median(seconds[2500])],
    ];
  });
}
