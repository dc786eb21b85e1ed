// Runs the examples named on the command line.
import { spawnSync } from 'node:child_process';
import { existsSync, readdirSync } from 'node:fs';
import { inProject, refreshExamples } from './compile.mjs';
import { withPostgres } from './postgres.mjs';

const known = readdirSync(inProject('examples')).filter((name) => existsSync(inProject('examples', name, 'main.ts')));
const names = process.argv.slice(2);
const unknown = names.find((name) => !known.includes(name));

if (names.length === 0 || unknown !== undefined) {
  if (unknown !== undefined) console.error(`There is no example named "${unknown}".`);
  console.error(`Usage: npm run example -- NAME\nExamples: ${known.join(', ')}`);
  process.exit(1);
}

refreshExamples();
for (const name of names) {
  if (names.length > 1) console.log(`--- ${name} ---`);
  const run = () => spawnSync(process.execPath, [inProject('.cache/examples', name, 'main.js')], { stdio: 'inherit' });
  const fail = ({ message }) => (console.error(`The example ${name} needs a database server. ${message}`), {});
  const { status } = name === 'fleet' ? await withPostgres(run).catch(fail) : run();
  if (status !== 0) process.exit(1);
}
