import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { test } from 'node:test';
import { ENTRY_POINTS, folderWith, INSTALLED, PROJECT, run, tool } from '../support.js';

const files = readdirSync(INSTALLED, { recursive: true }).filter((file) => statSync(join(INSTALLED, file)).isFile());
const read = (file) => readFileSync(join(INSTALLED, file), 'utf8');

test('publint --strict passes', () => {
  assert.match(run(PROJECT, tool('.bin/publint'), 'package.tgz', '--strict'), /All good/);
});

test('it installs without a warning', () => {
  const cwd = folderWith('silent', { 'package.json': { private: true } });
  const { status, stderr } = spawnSync('npm', ['install', '--prefix', cwd, '--loglevel', 'warn', '../package.tgz'], {
    cwd,
    encoding: 'utf8',
  });
  assert.deepEqual({ status, stderr }, { status: 0, stderr: '' });
});

test('the other entry points load without Nest or pg-boss, and print nothing', () => {
  // Apart from the project, whose folder has them.
  const cwd = mkdtempSync(join(tmpdir(), 'listener-support-alone-'));
  writeFileSync(join(cwd, 'package.json'), '{ "private": true }');
  run(cwd, 'npm', 'install', join(PROJECT, 'package.tgz'));
  const installed = readdirSync(join(cwd, 'node_modules')).filter((name) => !name.startsWith('.'));
  const names = ENTRY_POINTS.filter((entry) => entry !== 'nest').map((entry) =>
    `listener-support/${entry}`.replace('/core', ''),
  );
  const script = `for (const name of ${JSON.stringify(names)}) require(name), import(name)`;
  const { status, stdout, stderr } = spawnSync(process.execPath, ['-e', script], { cwd, encoding: 'utf8' });
  rmSync(cwd, { recursive: true });
  assert.deepEqual([installed, status, stdout, stderr], [['listener-support'], 0, '', '']);
});

test('attw passes', () => {
  assert.match(run(PROJECT, tool('.bin/attw'), 'package.tgz'), /No problems found/);
});

test('it holds the build, the sources that its maps lead to, the manual, and nothing else', () => {
  const rest = files.filter((file) => !/^(dist\/(cjs|esm)\/|docs\/|lib\/[\w/-]+\.ts$)/.test(file));
  assert.deepEqual(rest.sort(), ['CHANGELOG.md', 'LICENSE', 'README.md', 'package.json']);
  assert.equal(JSON.parse(read('package.json')).dependencies, undefined);
});

test('every compiled file has a map, and every map leads to a source', () => {
  const compiled = files.filter((file) => /^dist\/.*\.(js|d\.ts)$/.test(file));
  assert.ok(compiled.length > 100);
  for (const file of compiled) {
    const map = join(dirname(file), read(file).match(/sourceMappingURL=(.*)$/)[1]);
    const [source] = JSON.parse(read(map)).sources;
    assert.ok(existsSync(join(INSTALLED, dirname(map), source)), `${map} leads to ${source}`);
  }
});

test('only the last three entry points import from Node, only /nest from Nest, and nothing needs pg-boss to load', () => {
  const imports = files
    .filter((file) => /^dist\/esm\/.*\.js$/.test(file))
    .flatMap((file) =>
      [...read(file).matchAll(/^import .* from '([^.].*)';/gm)].map(([, name]) => `${file.split('/')[2]} ${name}`),
    );
  assert.deepEqual([...new Set(imports)].sort(), [
    'durable node:buffer',
    'durable node:crypto',
    'durable node:net',
    'nest @nestjs/common',
    'nest @nestjs/core',
    'nest @nestjs/core/exceptions/exceptions-handler.js',
    'nest @nestjs/core/exceptions/external-exceptions-handler.js',
    'nest node:async_hooks',
    'transaction node:async_hooks',
  ]);
});
