// The programs in project/, on Nest 12 as ES modules, and on Nest 11 as CommonJS.
import assert from 'node:assert/strict';
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, symlinkSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { before, describe, test } from 'node:test';
import pg from 'pg';
import { createDatabase } from '../../.build/postgres.mjs';
import { nameOf } from '../support/choose.mjs';
import { until } from '../support/until.mjs';
import { blockOfManual, folderWith, HERE, INSTALLED, node, tool } from '../consumer/support.js';

const LIBRARIES = ['@nestjs', '@nestjs-cls', 'nestjs-cls', 'typeorm', 'pg-boss'];
const setUp = blockOfManual('nest.md', 'clsTransactions');
const fleetGlue = blockOfManual('nest.md', 'fleetOptions');

/** A project with those files, and with that version of Nest. */
function projectOn(version, name, files, moreOptions) {
  const compilerOptions = { target: 'es2022', module: 'nodenext', strict: true, skipLibCheck: true, types: ['node'] };
  const folder = folderWith(`${name}-${version}`, {
    'package.json': { type: version === 12 ? 'module' : 'commonjs' },
    'tsconfig.json': {
      compilerOptions: {
        ...compilerOptions,
        experimentalDecorators: true,
        emitDecoratorMetadata: true,
        ...moreOptions,
      },
    },
    ...files,
  });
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
  return folder;
}

const SOURCES = join(import.meta.dirname, 'project');
/** Their libraries are installed for Nest 12 alone. */
const ONLY_ON_12 = ['prisma', 'beside'];
const filesOn = (version) =>
  readdirSync(SOURCES).filter((file) => version === 12 || !ONLY_ON_12.includes(nameOf(file)));

/** The options of a test, which runs only if run.mjs has chosen that name. */
const named = (name) => ({ skip: !process.env.NEST_TESTS.split(',').includes(name) });

function build(version) {
  const copied = filesOn(version).map((file) => [file, readFileSync(join(SOURCES, file), 'utf8')]);
  const folder = projectOn(version, 'nest', {
    ...Object.fromEntries(copied),
    'manual.ts': setUp,
    'fleet-glue.ts': fleetGlue,
    'rpc-filter.ts': blockOfManual('nest.md', 'UnwrapListenerError'),
  });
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

test(
  'a Nest that does not record which instances it has constructed is refused, as those before 11.1.7 are',
  named('setup'),
  () => {
    const script = `
    const { InstanceWrapper: { prototype } } = require('@nestjs/core/injector/instance-wrapper');
    const instances = prototype.getStaticTransientInstances;
    prototype.getStaticTransientInstances = function () {
      return instances.call(this).map(({ isConstructorCalled, ...others }) => others);
    };
    const { ListenerSupportModule } = require('listener-support/nest');
    class App {}
    require('@nestjs/common').Module({ imports: [ListenerSupportModule.forRoot()] })(App);
    require('@nestjs/core').NestFactory.createApplicationContext(App, { logger: false, abortOnError: false })
      .catch(({ message }) => console.log(message));`;
    assert.match(node(projectOn(11, 'old', {}), '-e', script), /needs Nest 11\.1\.7 or later/);
  },
);

test("the manual's Jest test passes in a CommonJS project, with the manual's configuration", named('setup'), () => {
  const [, config] = readFileSync(join(INSTALLED, 'docs/recipes.md'), 'utf8').match(/^```json\n([^]*?)^```/m);
  const files = { 'jest.config.json': config, 'mailer.spec.ts': blockOfManual('recipes.md', 'TestClock') };
  const folder = projectOn(11, 'jest', files, {
    // As `nest new` writes them.
    moduleResolution: 'nodenext',
    resolvePackageJsonExports: true,
    isolatedModules: true,
    esModuleInterop: true,
    types: ['jest', 'node'],
  });
  const { numPassedTests } = JSON.parse(node(folder, tool('jest/bin/jest.js'), '-c', 'jest.config.json', '--json'));
  assert.equal(numPassedTests, 1);
});

for (const version of [11, 12]) {
  describe(`Nest ${version}`, () => {
    let folder;
    before(() => (folder = build(version)));

    const tests = filesOn(version).filter((file) => file.includes('.test.'));
    for (const file of tests.map((each) => each.replace(/ts$/, 'js'))) {
      test(file, named(nameOf(file)), async (t) => {
        const { url, drop } = await createDatabase();
        t.after(drop);
        const env = {
          ...process.env,
          DATABASE_URL: url,
          DATABASES: import.meta.resolve('../databases/libraries.mjs'),
          RELAY: import.meta.resolve('../../.build/relay.mjs'),
          SERVERS: import.meta.resolve('../../.build/servers.mjs'),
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

    test(
      'a fleet books each approval once and for its tenant, though a worker is killed',
      named('fleet'),
      async (t) => {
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
      },
    );

    for (const variant of [{}, { REVERSED: '1', FASTIFY: '1' }]) {
      test(
        `300 requests, a third of which roll back, with SIGTERM in the middle: ${JSON.stringify(variant)}`,
        named('shop'),
        async (t) => {
          const { url: DATABASE_URL, drop } = await createDatabase();
          const pool = new pg.Pool({ connectionString: DATABASE_URL });
          t.after(() => pool.end().then(drop));
          await pool.query('create table orders (id int); create table stock (id int); create table mails (id int)');
          const ids = async (table) =>
            (await pool.query(`select id from ${table} order by id`)).rows.map(({ id }) => id);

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
        },
      );
    }
  });
}
