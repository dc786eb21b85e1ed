// Starts a web process and two workers, kills one worker in the middle of a booking, and looks at what was written.
import { fork, type ChildProcess } from 'node:child_process';
import { once } from 'node:events';
import { dirname, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { connectionString, SCHEMA } from './database.js';

const TENANTS = ['acme', 'globex'];
const REQUESTS = 10;
const db = new pg.Pool({ connectionString, options: `-c search_path=${SCHEMA}` });
const processes: ChildProcess[] = [];

async function start(role: string): Promise<{ child: ChildProcess; port?: number }> {
  const child = fork(join(dirname(process.argv[1]!), 'service.js'), [role]);
  processes.push(child);
  const ended = once(child, 'exit').then(() => Promise.reject(new Error(`The ${role} process did not start.`)));
  const [message] = await Promise.race([once(child, 'message'), ended]);
  return { child, ...message };
}

async function approveAll(port: number): Promise<void> {
  for (let id = 1; id <= REQUESTS; id++) {
    const reminder = id === 1 ? `/${Date.now() + 3000}` : '';
    const url = `http://127.0.0.1:${port}/${TENANTS[id % 2]}/${id}${reminder}`;
    const response = await fetch(url, { method: 'POST', headers: { connection: 'close' } });
    if (!response.ok) throw new Error(await response.text());
  }
  console.log(`Approved ${REQUESTS} requests for ${TENANTS.join(' and ')}, one of them with a reminder in 3 seconds`);
}

async function untilDelivered(): Promise<void> {
  for (let seconds = 0; (await db.query("select from job where state < 'completed' limit 1")).rowCount; seconds++) {
    if (seconds === 90) throw new Error('Some events have not been delivered.');
    await sleep(1000);
  }
}

async function report(): Promise<void> {
  const bookings = await db.query(`
    select r.id, r.tenant, count(b.id)::int as times, bool_and(b.tenant = r.tenant) as right
    from requests r left join bookings b using (id) group by r.id, r.tenant order by r.id`);
  for (const { id, tenant, times, right } of bookings.rows) {
    console.log(
      `Request ${id} was booked ${times === 1 ? 'once' : `${times} times`}, for ${right ? tenant : 'the wrong tenant'}`,
    );
  }
  for (const { id, tenant, late } of (await db.query('select * from reminders')).rows) {
    console.log(
      `The reminder of request ${id} came ${late >= 0 && late < 3000 ? 'at its time' : `${late} ms late`}, for ${tenant}`,
    );
  }
}

async function main(): Promise<void> {
  await db.query(`
    drop schema if exists ${SCHEMA} cascade;
    create schema ${SCHEMA};
    create table requests (id int primary key, tenant text, state text);
    create table bookings (id int, tenant text);
    create table reminders (id int, tenant text, late int)`);
  const web = await start('web');
  const [victim] = await Promise.all([start('worker'), start('worker')]);
  console.log('Started a web process and two workers');

  const killed = once(victim.child, 'message').then(() => victim.child.kill('SIGKILL'));
  await approveAll(web.port!);
  await killed;
  console.log('Killed a worker between its write and its commit. The other takes over within 15 seconds');
  await untilDelivered();
  await report();
}

async function cleanUp(): Promise<void> {
  const running = processes.filter((child) => child.connected);
  await Promise.all(running.map((child) => (child.disconnect(), once(child, 'exit'))));
  await db.query(`drop schema if exists ${SCHEMA} cascade`).finally(() => db.end());
}

void main().finally(cleanUp);
