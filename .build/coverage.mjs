// The coverage of the parts of lib whose tests run the built package, which Jest's count does not reach.
// Run those tests with COVERAGE set to an empty folder, and then this. dist must be the build that they ran.
import { spawnSync } from 'node:child_process';
import { mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { inProject } from './compile.mjs';

/** The least percentages of each part. */
const FLOORS = {
  durable: { lines: 99, branches: 95.5 },
  nest: { lines: 99, branches: 95.5 },
  'transaction/databases': { lines: 99, branches: 96 },
};

const { COVERAGE } = process.env;
if (!COVERAGE) throw new Error('Set COVERAGE to the folder that the tests ran with, as an absolute path.');

function scriptsIn(file) {
  const text = readFileSync(join(COVERAGE, file), 'utf8');
  try {
    return JSON.parse(text).result;
  } catch {
    return []; // A test has killed the process while it wrote.
  }
}

/** Each test project has a copy of the package, which is gone by now. Its counts go to the same files in dist. */
function gatherInto(folder) {
  const dist = pathToFileURL(inProject('dist/cjs/')).href;
  rmSync(folder, { recursive: true, force: true });
  mkdirSync(folder, { recursive: true });
  for (const file of readdirSync(COVERAGE)) {
    const result = scriptsIn(file)
      .map((script) => ({
        ...script,
        url: script.url.replace(/^.*\/node_modules\/listener-support\/dist\/cjs\//, dist),
      }))
      .filter(({ url }) => url.startsWith(dist) && url.endsWith('.js'));
    writeFileSync(join(folder, file), JSON.stringify({ result }));
  }
}

const counts = inProject('.cache/coverage-counts');
gatherInto(counts);
for (const [part, { lines, branches }] of Object.entries(FLOORS)) {
  const args = [
    ...[inProject('node_modules/c8/bin/c8.js'), 'report', `--temp-directory=${counts}`],
    // With --all, a file that no test loads counts too.
    ...['--all', `--src=dist/cjs/${part}`, `--include=dist/cjs/${part}/**/*.js`],
    ...['--reporter=text', '--skip-full', '--reporter=html', `--reports-dir=.cache/coverage-built/${part}`],
    ...['--check-coverage', `--lines=${lines}`, `--branches=${branches}`],
  ];
  console.log(`\nlib/${part}`);
  if (spawnSync(process.execPath, args, { cwd: inProject(), stdio: 'inherit' }).status !== 0) process.exitCode = 1;
}
