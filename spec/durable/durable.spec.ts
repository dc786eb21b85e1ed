// Jest cannot load pg-boss as it is, so each file of tests runs in a process of its own, on PGlite.
import { spawnSync } from 'node:child_process';
import { readdirSync } from 'node:fs';

it.each(readdirSync(__dirname).filter((file) => file.endsWith('.test.mjs')))(
  '%s',
  (file) => {
    const env = { ...process.env, NODE_V8_COVERAGE: process.env.COVERAGE };
    const options = { cwd: __dirname, env, encoding: 'utf8', timeout: 170_000 };
    const { status, stdout, stderr } = spawnSync(process.execPath, ['--test-reporter=spec', file], options);
    if (status !== 0) throw new Error(stdout + stderr);
    expect(stdout).toMatch(/ pass [1-9]\d*\n.* fail 0\n/);
  },
  180_000,
);
