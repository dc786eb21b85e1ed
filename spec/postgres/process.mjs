// A process of the service: `node process.mjs URL ROLE…`, where a role is `publish` or a listener's name.
// It prints a line once it is ready. On SIGTERM it closes, and must then end by itself.
import { randomUUID } from 'node:crypto';
import { setTimeout as sleep } from 'node:timers/promises';
import { Order, startService } from './service.mjs';

const [url, ...roles] = process.argv.slice(2);
const { pool, boss, transactions, context, durable, stop } = await startService(url);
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

/** With PAUSE, the process stops itself once: in a `call`, after it has taken a `lock`, or before its `commit`. */
function pauseAt(moment) {
  if (process.env.PAUSE !== moment) return;
  delete process.env.PAUSE;
  process.kill(process.pid, 'SIGSTOP');
}
const complete = boss.complete.bind(boss);
boss.complete = (...args) => complete(...args).finally(() => pauseAt('commit'));

for (const name of roles.filter((role) => role !== 'publish')) {
  const listener = async ({ data }) => {
    await pool.query('insert into begun values ($1, $2, $3)', [name, data, process.pid]);
    const tx = transactions.current;
    pauseAt('call');
    await tx?.query('select from orders where id = $1 for update', [data]);
    await tx?.query('insert into heard values ($1, $2, $3)', [name, data, process.pid]);
    pauseAt('lock');
    for (const end = Date.now() + Number(process.env.BLOCK_MS ?? 0); Date.now() < end;);
    await sleep(Number(process.env.CALL_MS ?? 20));
    if (!tx) await pool.query('insert into heard values ($1, $2, $3)', [name, data, process.pid]);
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
