// Each rule of .dependency-cruiser.cjs, on a copy of lib with wrong imports.
import { spawnSync } from 'node:child_process';
import { appendFileSync, cpSync, mkdirSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';

const WRONG = [
  ['has-a-layer', 'core/unlisted/new.ts', '../../base/host.js'],
  ['has-a-layer', 'unlisted/index.ts', '../core/index.js'],
  ['uses', 'awt/awt-event.ts', '../beans/index.js'],
  ['uses', 'core/listener.ts', 'node:fs'],
  ['uses', 'durable/decorator.ts', 'pg-boss'],
  ['door', 'beans/property-veto-exception.ts', '../core/storage/registry.js'],
  ['door', 'nest/options.ts', '../transaction/scope/current.js'],
  ['downwards', 'core/calling/function-as-object.ts', '../event-object.js'],
  ['uses', 'base/queue.ts', 'node:fs'],
  ['downwards', 'transaction/isolation.ts', './propagation.js'],
  ['no-circle', 'base/host.ts', './print.js'],
];

it('refuses each wrong import, of types too, and nothing else', () => {
  const root = join(__dirname, '../..');
  const cwd = mkdtempSync(join(tmpdir(), 'listener-support-imports-'));
  for (const name of ['lib', '.dependency-cruiser.cjs']) cpSync(join(root, name), join(cwd, name), { recursive: true });
  for (const [, file, path] of WRONG) {
    mkdirSync(dirname(join(cwd, 'lib', file)), { recursive: true });
    appendFileSync(join(cwd, 'lib', file), `import type * as wrong from '${path}';`);
  }
  const args = [join(root, 'node_modules/.bin/depcruise'), 'lib', '--output-type', 'json'];
  const { stdout } = spawnSync(process.execPath, args, { cwd, encoding: 'utf8', maxBuffer: 1e8 });
  rmSync(cwd, { recursive: true });

  const found = JSON.parse(stdout).summary.violations.map(({ rule, from }) => `${rule.name} ${from}`);
  expect(found.sort()).toEqual(WRONG.map(([rule, file]) => `${rule} lib/${file}`).sort());
});
