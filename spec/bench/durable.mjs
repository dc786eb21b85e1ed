// Times /durable beside bare pg-boss on PostgreSQL, and prints the figures as JSON. With a URL, it is a worker process.
import { fork } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import { setTimeout as sleep } from 'node:timers/promises';
import { fileURLToPath } from 'node:url';
import { createDatabase, withPostgres } from '../../.build/postgres.mjs';
import { db, Order, startService } from '../postgres/service.mjs';
import { median } from './turns.cjs';

const SLOTS = 4;

// Each listens on a service, and returns a function that publishes one event in a transaction of its own.
const subjects = {
  async ours({ durable, context, transactions }, hear) {
    await durable.addListener('mail', Order, hear, { concurrency: SLOTS });
    return (id) => transactions.execute(() => context.publishEvent(new Order({ id })));
  },
  /** With the same queue settings and the same job, and workers that never sleep on a backlog. */
  async 'bare pg-boss'({ boss, transactions }, hear) {
    await boss.createQueue('mail.dead');
    await boss.createQueue('mail', {
      retryLimit: 5,
      retryDelay: 1,
      retryBackoff: true,
      heartbeatSeconds: 10,
      notify: true,
      deadLetter: 'mail.dead',
    });
    await boss.subscribe('shop.order', 'mail');
    for (let slot = 0; slot < SLOTS; slot++) {
      const worker = await boss.work(
        'mail',
        { pollingIntervalSeconds: 1, notifyPollingIntervalSeconds: 1 },
        async () => {
          boss.notifyWorker(worker);
          hear();
        },
      );
    }
    const envelope = { specversion: '1.0', source: '/shop', type: 'shop.order', datacontenttype: 'application/json' };
    return (n) => {
      const event = { ...envelope, id: randomUUID(), time: new Date().toISOString(), data: { id: n } };
      return transactions.execute((client) => boss.publish(event.type, event, { id: event.id, db: db(client) }));
    };
  },
};

function counter() {
  let left, done;
  return {
    hear: () => void (--left === 0 && done()),
    expect: (count) => new Promise((resolve) => ([left, done] = [count, resolve])),
  };
}

async function onNewDatabase(action) {
  const { url, drop } = await createDatabase();
  const service = await startService(url);
  return action(service, url).finally(() => service.stop().then(drop));
}

async function secondsFor(action) {
  const start = performance.now();
  await action();
  return (performance.now() - start) / 1000;
}

/** Events a second from publish to delivery, with four publishers, and the idle delay from commit to listener in ms. */
const flow = (subject) =>
  onNewDatabase(async (service) => {
    const { hear, expect } = counter();
    const publish = await subjects[subject](service, hear);
    const burst = (count) => {
      const publisher = async () => {
        for (let i = 0; i < count / SLOTS; i++) await publish(i);
      };
      return Promise.all([expect(count), ...Array.from({ length: SLOTS }, publisher)]);
    };
    await burst(200);
    const rate = 1000 / (await secondsFor(() => burst(1000)));
    const delays = [];
    for (let i = 0; i < 11; i++) {
      await sleep(50);
      const heard = expect(1);
      await publish(i);
      delays.push(1000 * (await secondsFor(() => heard)));
    }
    return { rate, delay: median(delays) };
  });

/** How long worker processes take for a backlog, and the most heap that the first retains meanwhile. */
const drain = (count, processes) =>
  onNewDatabase(async ({ durable, context, transactions, pool }, url) => {
    await durable.addListener('mail', Order, () => {});
    await durable.close();
    await transactions.execute(() => Array.from({ length: count }, (_, id) => context.publishEvent(new Order({ id }))));
    await pool.query('analyze');
    const workers = Array.from({ length: processes }, () =>
      fork(fileURLToPath(import.meta.url), [url], { execArgv: ['--expose-gc'] }),
    );
    const ask = (message) => Promise.all(workers.map((worker) => (worker.send(message), once(worker, 'message'))));
    await Promise.all(workers.map((worker) => once(worker, 'message')));
    const seconds = await secondsFor(async () => {
      await ask('listen');
      while ((await pool.query("select from pgboss.job where name = 'mail' and state < 'active' limit 1")).rowCount)
        await sleep(50);
    });
    const [[heap]] = await ask('stop');
    return { seconds, heap };
  });

async function serve(url) {
  const { durable, stop } = await startService(url);
  let [calls, heap] = [0, 0];
  const listener = () => {
    if (++calls % 500 > 0) return;
    globalThis.gc();
    heap = Math.max(heap, process.memoryUsage().heapUsed);
  };
  const reply = (message) => (process.send(message), once(process, 'message'));
  await reply('ready');
  await durable.addListener('mail', Order, listener, { concurrency: SLOTS });
  await reply('listening');
  await stop();
  process.send(heap, () => process.disconnect());
}

async function main() {
  const flows = { ours: [], 'bare pg-boss': [] };
  for (let turn = 0; turn < 5; turn++)
    for (const subject of Object.keys(flows)) flows[subject].push(await flow(subject));
  const summary = (turns) => ({
    rate: median(turns.map(({ rate }) => rate)),
    delay: median(turns.map(({ delay }) => delay)),
  });
  const [ours, bare] = Object.values(flows);
  console.log(
    JSON.stringify({
      ours: summary(ours),
      bare: summary(bare),
      ratio: median(ours.map(({ rate }, i) => rate / bare[i].rate)),
      drains: [await drain(1000, 1), await drain(10_000, 1), await drain(10_000, 2)],
    }),
  );
}

await (process.argv[2] ? serve(process.argv[2]) : withPostgres(main));
