import { spawnSync } from 'node:child_process';
import { join } from 'node:path';

/** Runs Node in the project, where 'listener-support' is the built package. */
export function runNode(...args) {
  // `npm test` uses no server, whatever the shell has set.
  const env = { ...process.env, DATABASE_URL: '' };
  return spawnSync(process.execPath, args, { env, cwd: join(__dirname, '../..'), encoding: 'utf8', timeout: 50_000 });
}

/** The lines that a script prints in a process of its own, for what jest's sandbox hides. It must exit cleanly. */
export function runScript(script) {
  const { status, stdout, stderr } = runNode('--expose-gc', '--eval', script);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout.trimEnd().split('\n');
}
