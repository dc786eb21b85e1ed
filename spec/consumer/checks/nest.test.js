// The programs in project/nest, on Nest 12 as ES modules and on Nest 11 as CommonJS.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { before, describe, test } from 'node:test';
import pg from 'pg';
import { createDatabase } from '../../../.build/postgres.mjs';
import { until } from '../../support/until.mjs';
import { blockOfManual, folderWith, HERE, INSTALLED, node, PROJECT, tool } from '../support.js';

const LIBRARIES = ['@nestjs', '@nestjs-cls', 'nestjs-cls', 'typeorm', 'pg-boss'];
const setUp = blockOfManual('nest.md', 'OrderPlaced.form');
const fleetGlue = blockOfManual('nest.md', 'fleetOptions');

function build(version) {
  const compilerOptions = { target: 'es2022', module: 'nodenext', strict: true, skipLibCheck: true, types: ['node'] };
  const folder = folderWith(`nest-${version}`, {
    'package.json': { type: version === 12 ? 'module' : 'commonjs' },
    'tsconfig.json': {
      compilerOptions: { ...compilerOptions, experimentalDecorators: true, emitDecoratorMetadata: true },
    },
    'manual.ts': setUp,
    'fleet-glue.ts': fleetGlue,
  });
  cpSync(join(PROJECT, 'nest'), folder, { recursive: true });
  // A copy, so that it finds this version of its peers.
  cpSync(INSTALLED, join(folder, 'node_modules/listener-support'), { recursive: true });
  for (const name of LIBRARIES) {
    const own = join(HERE, `nest-${version}/node_modules`, name);
    mkdirSync(dirname(join(folder, 'node_modules', name)), { recursive: true });
    symlinkSync(existsSync(own) ? own : tool(name), join(folder, 'node_modules', name), 'junction');
  }
  assert.match(
    node(folder, '-p', "require('fs').readFileSync('node_modules/@nestjs/core/package.json', 'utf8')"),
    RegExp(`"version": "${version}\\.`),
  );
  node(folder, tool('typescript/bin/tsc'));
  return folder;
}

async function launch(t, cwd, env, program = 'shop.js') {
  const shop = spawn(process.execPath, [program], { cwd, env: { ...process.env, ...env } });
  t.after(() => shop.kill('SIGKILL'));
  const closed = once(shop, 'close');
  let output = '';
  for (const stream of [shop.stdout, shop.stderr]) stream.on('data', (data) => (output += data));
  await Promise.race([once(shop.stdout, 'data'), closed]);
  const [url] = output.match(/^http:\S+/m) ?? assert.fail(output);
  async function stop() {
    shop.kill('SIGTERM');
    assert.deepEqual(await closed, [null, 'SIGTERM']);
    assert.doesNotMatch(output, /error|fail|listener-support/i);
  }
  return { url, stop, child: shop };
}

test("the shop's set-up has 15 lines at most", () => {
  assert.ok(setUp.slice(setUp.indexOf('export const eventsModule')).trim().split('\n').length <= 15);
});

test("the fleet's glue has 15 lines at most, beside its imports", (t) => {
  const lines = fleetGlue.split('\n').filter((line) => line.trim() !== '' && !/^import |^\s*(\/\/|\/\*)/.test(line));
  t.diagnostic(`${lines.length} lines`);
  assert.ok(lines.length <= 15);
});

for (const version of [11, 12]) {
  describe(`Nest ${version}`, () => {
    let folder;
    before(() => (folder = build(version)));

    for (const file of [
      'module.test.js',
      'requests.test.js',
      'typeorm.test.js',
      ...(version === 12 ? ['prisma.test.mjs'] : []),
    ]) {
      test(file, async (t) => {
        const { url, drop } = await createDatabase();
        t.after(drop);
        const env = {
          ...process.env,
          DATABASE_URL: url,
          DATABASES: import.meta.resolve('../databases.js'),
          RELAY: import.meta.resolve('../../../.build/relay.mjs'),
          SERVERS: import.meta.resolve('../../../.build/servers.mjs'),
          NODE_TEST_CONTEXT: undefined,
        };
        const { status, stdout, stderr } = spawnSync(process.execPath, ['--test-reporter=spec', file], {
          cwd: folder,
          env,
          encoding: 'utf8',
          timeout: 90_000,
        });
        assert.equal(status, 0, stdout + stderr);
        assert.match(stdout, / pass [1-9]/);
      });
    }

    test('a fleet books each approval once and for its tenant, though a worker is killed', async (t) => {
      const { url: DATABASE_URL, drop } = await createDatabase();
      const pool = new pg.Pool({ connectionString: DATABASE_URL });
      t.after(() => pool.end().then(drop));
      await pool.query(
        'create table bookings (id int, tenant text, role text); create table reminders (tenant text, due bool)',
      );
      const rows = async (sql) => (await pool.query(sql)).rows;
      const start = (ROLE) => launch(t, folder, { DATABASE_URL, ROLE }, 'fleet.js');
      const [web, victim, survivor] = await Promise.all(['web', 'worker', 'worker'].map(start));
      const killed = once(victim.child.stdout, 'data').then(() => victim.child.kill('SIGKILL'));

      const expected = [1, 2, 3, 4, 5, 6].map((id) => ({ id, tenant: id % 2 ? 'acme' : 'globex', role: 'worker' }));
      for (const { id, tenant } of expected)
        await fetch(`${web.url}/${id}`, { method: 'POST', headers: { 'x-tenant': tenant, connection: 'close' } });
      await killed;
      await until(async () => (await rows("select from pgboss.job where state < 'completed'")).length === 0, 60);
      await Promise.all([web.stop(), survivor.stop()]);
      assert.deepEqual(await rows('select * from bookings order by id'), expected);
      assert.deepEqual(await rows('select * from reminders'), [{ tenant: 'acme', due: true }]);
    });

    for (const variant of [{}, { REVERSED: '1', FASTIFY: '1' }]) {
      test(`300 requests, a third of which roll back, with SIGTERM in the middle: ${JSON.stringify(variant)}`, async (t) => {
        const { url: DATABASE_URL, drop } = await createDatabase();
        const pool = new pg.Pool({ connectionString: DATABASE_URL });
        t.after(() => pool.end().then(drop));
        await pool.query('create table orders (id int); create table stock (id int); create table mails (id int)');
        const ids = async (table) => (await pool.query(`select id from ${table} order by id`)).rows.map(({ id }) => id);

        const first = await launch(t, folder, { DATABASE_URL, MAIL_MS: '200', ...variant });
        let [answered, stopped] = [0];
        const statuses = await Promise.all(
          Array.from({ length: 300 }, async (_, id) => {
            const { status } = await fetch(`${first.url}/orders/${id}`, {
              method: 'POST',
              headers: { connection: 'close' },
            }).catch(() => ({}));
            if (++answered === 100) stopped = first.stop();
            return status;
          }),
        );
        await stopped;
        const placed = statuses.flatMap((status, id) => (status === 201 ? id : []));
        t.diagnostic(`${placed.length} placed, ${(await ids('mails')).length} mailed before the restart`);
        assert.ok(placed.length >= 50 && placed.every((id) => id % 3 > 0) && !statuses.includes(500));
        assert.deepEqual([await ids('orders'), await ids('stock')], [placed, placed]);
        assert.ok((await ids('mails')).length < placed.length);

        const second = await launch(t, folder, { DATABASE_URL, MAIL_MS: '0', ...variant });
        await until(async () => (await ids('mails')).length >= placed.length);
        await second.stop();
        assert.deepEqual(await ids('mails'), placed);
      });
    }
  });
}
