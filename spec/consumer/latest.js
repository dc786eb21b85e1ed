// Runs the checks of the templates, of pg-boss and of /nest in a copy of the checkout, with the newest version of each library that
// npm picks for this Node.
import { spawnSync } from 'node:child_process';
import { cpSync, existsSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { atExit, run } from '../../.build/servers.mjs';

const LIBRARIES = /^(@nestjs|nestjs-cls|@prisma|prisma|@electric-sql|pg|postgres$|mysql2|knex|kysely$|drizzle|typeorm)/;
const SUITES = [['spec/databases/run.mjs'], ['spec/nest/run.mjs'], ['spec/consumer/run.js', 'pg-boss']];

const checkout = join(import.meta.dirname, '../..');
const copy = mkdtempSync(join(tmpdir(), 'listener-support-latest-'));
atExit(() => rmSync(copy, { recursive: true, force: true }));
cpSync(checkout, copy, { recursive: true, filter: (path) => !/[\\/](node_modules|\.git|dist)$/.test(path) });

const consumer = join(copy, 'spec/consumer');
const read = (...path) => JSON.parse(readFileSync(join(consumer, ...path, 'package.json'), 'utf8'));
const manifest = read();
const pinned = { ...manifest.devDependencies };
const names = Object.keys(pinned).filter((name) => LIBRARIES.test(name));
for (const name of names) manifest.devDependencies[name] = `>=${pinned[name]}`;
writeFileSync(join(consumer, 'package.json'), JSON.stringify(manifest));
rmSync(join(consumer, 'package-lock.json'));

for (const folder of [copy, join(consumer, 'nest-11')]) run(folder, 'npm', 'ci', '--prefix', folder);
// The newest versions need not agree with each other.
run(consumer, 'npm', 'install', '--prefix', consumer, '--legacy-peer-deps');
for (const name of names.filter((each) => existsSync(join(consumer, 'node_modules', each)))) {
  console.log(`${name} ${read('node_modules', name).version} (pinned: ${pinned[name]})`);
}
const results = SUITES.map((args) => spawnSync(process.execPath, args, { cwd: copy, stdio: 'inherit' }));
process.exitCode = results.every(({ status }) => status === 0) ? 0 : 1;
