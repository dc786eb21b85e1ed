// Runs the tests of /durable on real PostgreSQL. Arguments name the files to run: `node run.mjs crash`.
import { spawnSync } from 'node:child_process';
import { inProject, refreshExamples } from '../../.build/compile.mjs';
import { withPostgres } from '../../.build/postgres.mjs';
import { chosenAmong, nameOf, testsIn } from '../support/choose.mjs';

const files = chosenAmong(testsIn(inProject('spec/postgres')));

refreshExamples();
// The restart would disturb any other test, so it comes last, alone.
const [restart, others] = [true, false].map((is) => files.filter((file) => nameOf(file).startsWith('restart') === is));
const env = () => ({ ...process.env, NODE_V8_COVERAGE: process.env.COVERAGE });
const run = (group) => {
  const args = ['--test', '--test-reporter=spec', '--test-concurrency=3', '--test-timeout=180000', ...group];
  return (
    group.length === 0 ||
    spawnSync(process.execPath, args, { cwd: inProject('spec/postgres'), env: env(), stdio: 'inherit' }).status === 0
  );
};
process.exitCode = (await withPostgres(() => [others, restart].map(run))).every(Boolean) ? 0 : 1;
