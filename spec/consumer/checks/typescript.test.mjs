// The declarations on each supported compiler, with only lib es2022 and without skipLibCheck.
import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { cpSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { CHECKOUT, folderWith, node, tool } from '../support.js';

const COMPILERS = { 5.2: 'typescript-5', 6: 'typescript', 7: 'typescript-7' };
const SETUPS = [
  { type: 'commonjs', module: 'nodenext', moduleResolution: 'nodenext' },
  { type: 'module', module: 'nodenext', moduleResolution: 'nodenext', experimentalDecorators: true },
  { type: 'module', module: 'es2022', moduleResolution: 'bundler' },
  { type: 'commonjs', module: 'commonjs', moduleResolution: 'node10', only: '5.2' },
];
const STRICT = { target: 'es2022', lib: ['es2022'], types: [], strict: true, skipLibCheck: false, declaration: true };

// A program of its own, as a declaration must be able to name the core's types though no file imports the core.
const DISPATCH_ONLY = `
  import { DispatchSupport, EventType } from 'listener-support/dispatch';
  export class Node extends DispatchSupport() {}
  export const subscription = new EventType('type').addCallback(() => {});`;

for (const [version, compiler] of Object.entries(COMPILERS)) {
  for (const [index, { type, only = version, ...options }] of SETUPS.entries()) {
    if (only !== version) continue;
    test(`TypeScript ${version}, ${options.moduleResolution}, in a ${type} package`, () => {
      const compilerOptions = { ...STRICT, ...options, rootDir: '.', outDir: 'out' };
      const folder = folderWith(`typescript-${version}-${index}`, {
        'package.json': { type },
        'tour.ts': readFileSync('tour.ts', 'utf8'),
        'alone.ts': DISPATCH_ONLY,
        'tsconfig.json': { compilerOptions, include: ['tour.ts', 'fixtures'] },
        'alone.json': { compilerOptions, include: ['alone.ts'] },
        'emitted.json': {
          compilerOptions: { ...compilerOptions, noEmit: true },
          include: ['out/**/*.d.ts'],
          exclude: [],
        },
      });
      cpSync(join(CHECKOUT, 'spec/types/fixtures'), join(folder, 'fixtures'), { recursive: true });

      for (const config of ['tsconfig.json', 'alone.json', 'emitted.json']) {
        node(folder, tool(`${compiler}/bin/tsc`), '-p', config);
      }

      assert.doesNotMatch(readFileSync(join(folder, 'out/alone.d.ts'), 'utf8'), /node_modules/);
      const bases = readFileSync(join(folder, 'out/fixtures/short.d.ts'), 'utf8').match(/^declare const .*/gm);
      const named = /^declare const \w+_base: import\("listener-support(\/dispatch)?"\)\.\w+[^{}]{0,160};$/;
      assert.deepEqual([bases.length, bases.filter((line) => !named.test(line))], [8, []]);
      const output = node(folder, '--eval', `import('./out/tour.js').then(({ tour }) => tour()).then(console.log)`);
      assert.equal(output.trim(), 'core awt beans dispatch application');
    });
  }

  test(`TypeScript ${version} says where the listener type belongs`, () => {
    const folder = folderWith(`typescript-${version}-message`, {
      'main.ts': `
        import { ListenerSupport } from 'listener-support';
        class Door extends ListenerSupport<{ opened(): void }>('Door') {}`,
      'tsconfig.json': { compilerOptions: { ...STRICT, module: 'nodenext', noEmit: true } },
    });
    const { stdout } = spawnSync(process.execPath, [tool(`${compiler}/bin/tsc`)], { cwd: folder, encoding: 'utf8' });
    assert.match(stdout, /^main.* TS2344: .*Put the listener type last: ListenerSupport\(\.\.\.\)<MyListener>"'\.\s*$/);
  });
}

test('the declarations compile beside those of Node, the DOM and `using`', () => {
  const folder = folderWith('typescript-hosts', {
    'main.ts': `
      import { EventEmitter } from 'node:events';
      import { ListenerSupport } from 'listener-support';
      class Emitter extends ListenerSupport('Door', EventEmitter) {}
      class Target extends ListenerSupport('Door', EventTarget) {}
      using subscription = new Emitter().on('x', () => {}).addDoorListener(() => {}, { signal: AbortSignal.timeout(1) });
      new Target().dispatchEvent(new Event('x'));`,
    'tsconfig.json': {
      compilerOptions: { ...STRICT, module: 'nodenext', lib: ['esnext', 'dom'], types: ['node'], noEmit: true },
    },
  });
  assert.equal(node(folder, tool('typescript/bin/tsc')), '');
});
