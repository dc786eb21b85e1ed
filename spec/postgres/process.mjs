// A process of the service: `node process.mjs URL ROLE…`, where a role is `publish` or a listener's name.
// It prints a line once it is ready. On SIGTERM it closes, and must then end by itself.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Order, startService } from './service.mjs';

const [url, ...roles] = process.argv.slice(2);
const { pool, transactions, context, durable, stop } = await startService(url);
let running = true;

async function publish() {
  for (let n = 1; running; n++) {
    const id = `${n % 5 === 0 ? 'doomed' : 'order'} ${randomUUID()}`;
    const work = async (client) => {
      await client.query('insert into orders values ($1)', [id]);
      context.publishEvent(new Order(id));
      // Half the doomed ones fail only at the commit, after their event has been inserted.
      if (n % 10 === 0) await client.query('insert into orders values ($1)', [id]);
      else if (n % 5 === 0) throw new Error('refused');
    };
    await transactions.execute(work).catch(() => sleep(10));
    await sleep(25);
  }
}

for (const name of roles.filter((role) => role !== 'publish')) {
  const listener = async ({ data }) => {
    await pool.query('insert into begun values ($1, $2, $3)', [name, data, process.pid]);
    for (const end = Date.now() + Number(process.env.BLOCK_MS ?? 0); Date.now() < end;);
    await sleep(Number(process.env.CALL_MS ?? 20));
    await pool.query('insert into heard values ($1, $2, $3)', [name, data, process.pid]);
  };
  await durable.addListener(name, Order, listener, {
    concurrency: 4,
    retryLimit: 20,
    ...JSON.parse(process.env.OPTIONS ?? '{}'),
  });
}
const publishing = roles.includes('publish') && publish();
process.once('SIGTERM', async () => {
  running = false;
  await publishing;
  await stop();
});
console.log('ready');
