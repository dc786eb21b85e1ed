// The entry points, in every way that a user may load them.
import assert from 'node:assert/strict';
import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { pathToFileURL } from 'node:url';
import { gzipSync } from 'node:zlib';
import { buildSync, transformSync } from 'esbuild';
import { CHECKOUT, ENTRY_POINTS, folderWith, node, PROJECT, run, tool } from '../support.js';

const TOUR = readFileSync('tour.ts', 'utf8');
const EXPECTED = 'core awt beans dispatch application';
const script = (format) =>
  transformSync(`${TOUR}\ntour().then(console.log);`, { loader: 'ts', format, target: 'es2022' }).code;

function bundle(contents, options) {
  const settings = { bundle: true, minify: true, format: 'esm', write: false, ...options };
  return buildSync({ stdin: { contents, resolveDir: PROJECT }, ...settings }).outputFiles[0].text;
}

for (const [format, file] of [
  ['cjs', 'main.cjs'],
  ['esm', 'main.mjs'],
]) {
  test(`a ${format} script, where code may not be generated`, () => {
    const folder = folderWith(format, { [file]: script(format) });
    assert.equal(node(folder, '--disallow-code-generation-from-strings', file).trim(), EXPECTED);
  });
}

test('import and require give the very same exports, and no default', () => {
  const names = ENTRY_POINTS.map((entry) => `listener-support/${entry}`.replace('/core', ''));
  const check = `(async () => {
    for (const name of ${JSON.stringify(names)}) {
      const [imported, required] = [await import(name), require(name)];
      assert.deepEqual(Object.keys(imported), Object.keys(required).sort());
      console.log(Object.keys(imported).every((key) => imported[key] === required[key]));
    }
  })()`;
  assert.equal(node(PROJECT, '--eval', check), 'true\n'.repeat(names.length));
});

test('a Jest and ts-jest project', () => {
  const folder = folderWith('jest', {
    'tour.ts': TOUR,
    'tour.test.ts': `import { tour } from './tour'; test('tour', async () => expect(await tour()).toBe('${EXPECTED}'));`,
    'jest.config.json': { transform: { '\\.ts$': 'ts-jest' } },
    'tsconfig.json': { compilerOptions: { target: 'es2022', module: 'commonjs', strict: true, types: ['jest'] } },
  });
  assert.equal(
    JSON.parse(node(folder, tool('jest/bin/jest.js'), '-c', 'jest.config.json', '--json')).numPassedTests,
    1,
  );
});

for (const platform of ['browser', 'node']) {
  test(`an esbuild bundle for ${platform} with minified names, made of the ES modules`, () => {
    const code = bundle(script('esm'), { platform });
    assert.doesNotMatch(code, /class ApplicationContext|__esModule/);
    assert.equal(node(folderWith(platform, { 'main.mjs': code }), 'main.mjs').trim(), EXPECTED);
  });
}

test('EventObject and ListenerSupport take at most 7,000 bytes, minified and gzipped', (t) => {
  const bytes = gzipSync(bundle(`export { EventObject, ListenerSupport } from 'listener-support';`)).length;
  t.diagnostic(`${bytes} bytes`);
  assert.ok(bytes <= 7000, `${bytes} bytes`);
});

test('only a program that imports ProtectedListenerSupport carries it', () => {
  const carries = (name) => bundle(`export { ${name} } from 'listener-support';`).includes('listenerList');
  assert.deepEqual(['ListenerSupport', 'ListenerList', 'ProtectedListenerSupport'].map(carries), [false, false, true]);
});

test('loading /transaction registers nothing, even in a bundle that keeps all of it', () => {
  const left = bundle(`import 'listener-support/transaction';`, { platform: 'node', ignoreAnnotations: true });
  const loadOnly = `const before = Reflect.ownKeys(globalThis).length;
    await import('./main.mjs');
    console.log(Reflect.ownKeys(globalThis).length - before);`;
  assert.equal(node(folderWith('effects', { 'main.mjs': left }), '--input-type=module', '--eval', loadOnly), '0\n');
});

test('in a bundle, an async listener is outside the transaction of its publish', () => {
  const program = `
    import { ApplicationContext } from 'listener-support/application';
    import { TransactionTemplate } from 'listener-support/transaction';
    const [context, transactions] = [new ApplicationContext(), new TransactionTemplate((work) => work('tx'))];
    for (const async of [false, true]) context.addApplicationListener(Number, () => console.log(transactions.current), { async });
    // The work stays open until the async listener has run.
    await transactions.execute(() => new Promise((resolve) => {
      context.addApplicationListener(Number, () => resolve(), { async: true });
      context.publishEvent(1);
    }));`;
  const folder = folderWith('bundled-transaction', { 'main.mjs': bundle(program, { platform: 'node' }) });
  assert.equal(node(folder, 'main.mjs'), 'tx\nundefined\n');
});

test('an install from a git URL', () => {
  const repository = folderWith('repository', {});
  const files = run(CHECKOUT, 'git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard').split('\0');
  for (const file of files.filter((each) => each && existsSync(join(CHECKOUT, each)))) {
    cpSync(join(CHECKOUT, file), join(repository, file));
  }
  run(repository, 'git', 'init');
  run(repository, 'git', 'add', '.');
  run(repository, 'git', '-c', 'user.name=test', '-c', 'user.email=test@example.invalid', 'commit', '-m', 'test');

  const folder = folderWith('from-git', { 'package.json': { private: true }, 'main.mjs': script('esm') });
  run(folder, 'npm', 'install', `git+${pathToFileURL(repository)}`);
  assert.deepEqual(
    readdirSync(join(folder, 'node_modules')).filter((name) => !name.startsWith('.')),
    ['listener-support'],
  );
  assert.equal(node(folder, 'main.mjs').trim(), EXPECTED);
});

test("loading an entry point leaves V8's promises on their fast path", () => {
  const script = `for (const entry of ['transaction', 'durable', 'nest']) require('listener-support/' + entry)`;
  assert.doesNotMatch(node(PROJECT, '--trace-protector-invalidation', '-e', script), /PromiseHook/);
});

test('DurableEvents.start loads pg-boss in a way that Jest can run, and that bundlers take for optional', () => {
  const program = `
    const { ApplicationContext } = require('listener-support/application');
    const { DurableEvents } = require('listener-support/durable');
    jest.mock('pg-boss', () => { throw new Error('It is not transformed.'); });
    test('start', () => expect(DurableEvents.start(new ApplicationContext(), { connection: { db: {} } })).rejects.toThrow(
      /cannot load pg-boss. Run npm install pg-boss@12.*It is not transformed/));`;
  const folder = folderWith('jest-start', { 'start.test.js': program, 'jest.config.json': { transform: {} } });
  const { numPassedTests } = JSON.parse(node(folder, tool('jest/bin/jest.js'), '-c', 'jest.config.json', '--json'));
  assert.equal(numPassedTests, 1);
  const options = { platform: 'node', external: ['pg-boss'] };
  assert.match(bundle(`export * from 'listener-support/durable';`, options), /try\{return await import\("pg-boss"\)/);
});

test('DurableEvents.start says what to install if pg-boss is too old to export PgBoss by name', () => {
  const program = `
    const { ApplicationContext } = require('listener-support/application');
    const { DurableEvents } = require('listener-support/durable');
    jest.mock('pg-boss', () => class PgBoss {});
    test('start', () => expect(DurableEvents.start(new ApplicationContext(), { connection: { db: {} } })).rejects.toThrow(
      /needs pg-boss 12.40 or later.*npm install pg-boss@12/));`;
  const folder = folderWith('old-boss', { 'start.test.js': program, 'jest.config.json': { transform: {} } });
  const { numPassedTests } = JSON.parse(node(folder, tool('jest/bin/jest.js'), '-c', 'jest.config.json', '--json'));
  assert.equal(numPassedTests, 1);
});
