// Has API Extractor compare the installed declarations with public.api.md. UPDATE_API=1 rewrites that record.
import assert from 'node:assert/strict';
import { cpSync, readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor';
import ts from 'typescript';
import { ENTRY_POINTS, folderWith, HERE, INSTALLED } from '../support.js';

test('the public API is as recorded', () => {
  // One module for all entry points, so that a type counts as forgotten only if none of them exports it.
  const all = ENTRY_POINTS.map((entry) => `export * as ${entry} from './cjs/${entry}/index.js';`).join('\n');
  const projectFolder = folderWith('api', { 'package.json': { name: 'listener-support' }, 'all.d.ts': all });
  cpSync(join(INSTALLED, 'dist/cjs'), join(projectFolder, 'cjs'), {
    recursive: true,
    filter: (path) => !path.endsWith('.map'),
  });
  const compilerOptions = { lib: ['es2022'], types: [], module: 'nodenext', skipLibCheck: true };
  const config = ExtractorConfig.prepare({
    packageJsonFullPath: join(projectFolder, 'package.json'),
    configObject: {
      projectFolder,
      mainEntryPointFilePath: 'all.d.ts',
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: ['all.d.ts'] } },
      apiReport: {
        enabled: true,
        reportFileName: 'public',
        reportFolder: HERE,
        reportTempFolder: projectFolder,
        includeForgottenExports: true,
      },
      messages: {
        extractorMessageReporting: { 'ae-forgotten-export': { logLevel: 'warning', addToApiReportFile: true } },
      },
    },
  });
  Extractor.invoke(config, { localBuild: Boolean(process.env.UPDATE_API) });
  const [actual, recorded] = [projectFolder, HERE].map((folder) => readFileSync(join(folder, 'public.api.md'), 'utf8'));
  assert.equal(actual, recorded);
});

const indexOf = (entry) => join(INSTALLED, 'dist/cjs', entry, 'index.d.ts');
const program = ts.createProgram(ENTRY_POINTS.map(indexOf), {
  lib: ['lib.es2022.d.ts'],
  types: [],
  module: ts.ModuleKind.NodeNext,
});
const checker = program.getTypeChecker();

const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const byName = (a, b) => (a.name < b.name ? -1 : 1);
const exportsOf = (entry) =>
  checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(indexOf(entry))))
    .map(resolve)
    .sort(byName);

const index = readFileSync(join(INSTALLED, 'docs/exports.md'), 'utf8').split('\n## ');

for (const entry of ENTRY_POINTS) {
  test(`the index lists each export of ${entry}, and nothing else`, () => {
    const section = index.find((each) => each.startsWith(`\`listener-support/${entry}\``.replace('/core', '')));
    const entries = [...section.matchAll(/^- (.+?\)): \S/gm)].map(([, links]) => links);
    const listed = [...entries.join().matchAll(/\[`(\w+)`\]\(/g)].map(([, name]) => name);
    assert.deepEqual(
      listed.sort(),
      exportsOf(entry).map(({ name }) => name),
    );
  });

  test(`${entry} exports the values that it declares, each export with a doc comment`, () => {
    const module = checker.getSymbolAtLocation(program.getSourceFile(indexOf(entry)));
    const values = checker
      .getExportsOfModule(module)
      .filter((symbol) => !symbol.declarations.some(ts.isTypeOnlyExportDeclaration))
      .map(resolve)
      .filter(({ flags }) => flags & ts.SymbolFlags.Value)
      .sort(byName);
    const loaded = createRequire(indexOf(entry))('./index.js');
    assert.deepEqual(
      Object.keys(loaded).sort(),
      values.map(({ name }) => name),
    );
    const undocumented = exportsOf(entry).filter((symbol) => symbol.getDocumentationComment(checker).length === 0);
    assert.deepEqual(
      undocumented.map(({ name }) => name),
      [],
    );
  });
}
