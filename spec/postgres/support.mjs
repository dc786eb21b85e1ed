import assert from 'node:assert/strict';
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { createDatabase } from '../../.build/postgres.mjs';
import { until } from '../support/until.mjs';
import { poolOf, startService } from './service.mjs';

export { until };

/** A new database for a test, with ways to start services and processes on it. All is cleaned up after the test. */
export async function world(t) {
  const { url, drop } = await createDatabase();
  const pool = poolOf(url);
  const [services, processes] = [[], []];
  t.after(async () => {
    await Promise.all(processes.map(({ kill }) => kill()));
    await Promise.all(services.map(({ stop }) => stop()));
    await pool.end();
    await drop();
  });
  await pool.query(`
    create table orders (id text unique deferrable initially deferred);
    create table begun (name text, id text, pid int, at timestamptz default clock_timestamp());
    create table heard (like begun including all)`);
  const rows = async (sql, ...values) => (await pool.query(sql, values)).rows;
  const count = async (from, ...values) => Number((await rows(`select count(*) from ${from}`, ...values))[0].count);

  function launch(roles, env = {}) {
    const program = fileURLToPath(new URL('process.mjs', import.meta.url));
    const child = spawn(process.execPath, [program, url, ...roles], {
      env: { ...process.env, ...env },
      stdio: ['ignore', 'pipe', 'inherit'],
    });
    const ended = once(child, 'exit');
    const signal = (name) => (child.kill(name), ended);
    const handle = {
      pid: child.pid,
      ready: () => Promise.race([printed, ended.then(() => assert.fail('The process ended before it was ready.'))]),
      kill: async () => assert.ok([null, 0].includes((await signal('SIGKILL'))[0]), 'The process had crashed.'),
      resume: () => child.kill('SIGCONT'),
      stop: async () => assert.deepEqual(await signal('SIGTERM'), [0, null]),
    };
    const printed = once(child.stdout, 'data');
    processes.push(handle);
    return handle;
  }

  return {
    url,
    rows,
    count,
    launch,
    async start(options) {
      const service = await startService(url, options);
      services.push(service);
      return service;
    },
    /** Waits until each name has heard every committed order, and checks that it has heard no other. */
    async assertAllHeard(names, seconds) {
      const missing = (name) => count('orders where id not in (select id from heard where name = $1)', name);
      for (const name of names) await until(async () => (await missing(name)) === 0, seconds);
      assert.equal(await count('begun where id not in (select id from orders)'), 0);
      assert.equal(await count("orders where id like 'doomed%'"), 0);
    },
  };
}
