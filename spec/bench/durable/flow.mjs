// One event in each transaction, from publish to delivery, beside bare pg-boss.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { db, Order } from '../../postgres/service.mjs';
import { counter, inTurns, median, onNewDatabase, secondsFor } from './support.mjs';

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
      retryLimit: 35,
      retryDelay: 1,
      retryDelayMax: 3600,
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

export async function oneByOne() {
  const [ours, bare] = Object.values(await inTurns(Object.keys(subjects), 5, flow));
  const row = (title, key) => [
    title,
    ...[ours, bare].map((turns) => median(turns.map((turn) => turn[key]))),
    median(ours.map((turn, i) => turn[key] / bare[i][key])),
  ];
  return [
    ['One event in each transaction', 'ours', 'pg-boss', 'ours / pg-boss'],
    row('events a second, from publish to delivery', 'rate'),
    row('ms from commit to listener, when idle', 'delay'),
  ];
}
