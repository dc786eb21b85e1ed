// The two cases in which pg-boss's fetch can get a slow plan.
import { formOf, Order } from '../../postgres/service.mjs';
import { addName, counter, onNewDatabase, publishMany, secondsFor } from './support.mjs';

class Reminder extends Order {}
/** Not an `Order`, so it is not stored for the name `mail`. */
class Apart {}

/** Events a second, for that many which are stored already. */
async function drain(service, count, options) {
  const { hear, expect } = counter();
  const all = expect(count);
  return count / (await secondsFor(() => service.durable.addListener('mail', Order, hear, options).then(() => all)));
}

const beside = (later, name) =>
  onNewDatabase(async (service) => {
    const { boss, context, durable, pool, transactions } = service;
    // Each at a time of its own, or PostgreSQL would fold their entries in the index.
    let due = Date.now() + 14 * 86_400_000;
    const deliverAt = () => new Date(due++);
    durable.externalize(Reminder, { ...formOf('shop.reminder', Reminder), deliverAt });
    durable.externalize(Apart, { type: 'shop.apart', encode: () => ({}), decode: () => new Apart(), deliverAt });
    await durable.addListener('remind', Apart, () => {}, { concurrency: 0 });
    await addName(service);
    const Later = name === 'mail' ? Reminder : Apart;
    for (let stored = 0; stored < later; stored += 50_000) {
      await transactions.execute(() => {
        for (let id = 0; id < 50_000; id++) context.publishEvent(new Later({ id }));
      });
    }
    // The slow plan is chosen when the statistics know of events that are due.
    await publishMany(service, 20_000);
    await pool.query('vacuum analyze');
    const drained = await drain(service, 500);
    await durable.close();
    await pool.query("update pgboss.job set state = 'completed' where start_after <= now()");
    const idle = await secondsFor(async () => {
      for (let i = 0; i < 20; i++) await boss.fetch('mail');
    });
    return [drained, (idle * 1000) / 20];
  });

export async function waitingForLater() {
  const rows = [];
  for (const later of [0, 100_000, 300_000]) rows.push([`${later} for later`, ...(await beside(later, 'mail'))]);
  rows.push(['300000 under a name of their own', ...(await beside(300_000, 'remind'))]);
  return [['Beside older events', 'drained a second', 'ms for an idle poll'], ...rows];
}

const burst = (isAnalysed) =>
  onNewDatabase(async (service) => {
    const { boss, pool } = service;
    await pool.query('alter table pgboss.job_common set (autovacuum_enabled = false)');
    await boss.createQueue('other');
    await boss.insert('other', Array(20_000).fill({ data: {} }));
    await pool.query('analyze');
    await addName(service);
    await publishMany(service, 50_000);
    if (isAnalysed) await pool.query('analyze');
    return drain(service, 5000, { batchSize: 500 });
  });

export async function newName() {
  return [
    ['A burst of 50,000 for a new name, batchSize 500', 'drained a second'],
    ['before ANALYZE', await burst(false)],
    ['after ANALYZE', await burst(true)],
  ];
}
