// A user's file under typescript-eslint's `recommendedTypeChecked`.
import assert from 'node:assert/strict';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import { blockOfManual, CHECKOUT, folderWith } from '../support.js';

const fromCheckout = createRequire(join(CHECKOUT, 'package.json'));
const { ESLint } = fromCheckout('eslint');
const { configs } = fromCheckout('typescript-eslint');

test('what the manual recommends passes, and a mistake does not', async () => {
  const compilerOptions = { target: 'es2022', module: 'nodenext', strict: true, types: ['node'] };
  const cwd = folderWith('lint', {
    'tsconfig.json': { compilerOptions },
    'door.ts': `${blockOfManual('core.md', 'class CorridorLight')}
      const subscription = manager.addDoorListener(new CorridorLight());
      process.on('exit', subscription.dispose);
      export const { dispose } = subscription;`,
    'plot.ts': blockOfManual('core-reference.md', 'class PiePlot'),
    'mistake.ts': 'export const open = new (class { open(): void {} })().open;',
  });
  const overrideConfig = [
    ...configs.recommendedTypeChecked,
    { languageOptions: { parserOptions: { projectService: true, tsconfigRootDir: cwd } } },
  ];
  const results = await new ESLint({ cwd, overrideConfigFile: true, overrideConfig }).lintFiles('*.ts');
  assert.deepEqual(
    results.flatMap(({ filePath, messages }) => messages.map(({ ruleId }) => [filePath.slice(cwd.length + 1), ruleId])),
    [['mistake.ts', '@typescript-eslint/unbound-method']],
  );
});
