import assert from 'node:assert/strict';
import { test } from 'node:test';
import { control } from '../../.build/postgres.mjs';
import { until, world } from './support.mjs';

test('the database restarts under load: nothing is lost, and the listeners resume', async (t) => {
  const { launch, count, rows, assertAllHeard } = await world(t);
  const worker = launch(['mail', 'audit']);
  await worker.ready();
  const publishers = [launch(['publish']), launch(['publish'])];
  const folder = process.env.POSTGRES_FOLDER;
  // Our own connection is cut too.
  const heard = () => count('heard').catch(() => 0);

  for (const mode of ['fast', 'immediate']) {
    const before = await until(heard);
    await until(async () => (await heard()) > before + 60);
    if (folder) control(folder, '-m', mode, 'restart');
    // A server that is not ours is not restarted; this database only loses its connections.
    else
      await rows(
        'select pg_terminate_backend(pid) from pg_stat_activity where datname = current_database() and pid <> pg_backend_pid()',
      );
  }
  await until(heard);
  const before = await count('orders');
  await until(async () => (await count('orders')) > before + 30);

  await Promise.all(publishers.map(({ stop }) => stop()));
  await assertAllHeard(['mail', 'audit'], 60);
  await worker.stop();
  assert.equal(await count("pgboss.job where name like '%.dead'"), 0);
});
