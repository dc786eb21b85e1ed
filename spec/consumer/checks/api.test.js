// Compares the installed declarations with public-api.txt. UPDATE_API=1 rewrites that record.
import assert from 'node:assert/strict';
import { readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { test } from 'node:test';
import ts from 'typescript';
import { ENTRY_POINTS, HERE, INSTALLED } from '../support.js';

const indexOf = (entry) => join(INSTALLED, 'dist/cjs', entry, 'index.d.ts');
const program = ts.createProgram(ENTRY_POINTS.map(indexOf), {
  lib: ['lib.es2022.d.ts'],
  types: [],
  module: ts.ModuleKind.NodeNext,
});
const checker = program.getTypeChecker();
const printer = ts.createPrinter({ removeComments: true });

const resolve = (symbol) => (symbol.flags & ts.SymbolFlags.Alias ? checker.getAliasedSymbol(symbol) : symbol);
const byName = (a, b) => (a.name < b.name ? -1 : 1);
const isPrivate = (node) => node.modifiers?.some(({ kind }) => kind === ts.SyntaxKind.PrivateKeyword);
const exportsOf = (entry) =>
  checker
    .getExportsOfModule(checker.getSymbolAtLocation(program.getSourceFile(indexOf(entry))))
    .map(resolve)
    .sort(byName);

/** The package's top-level statements that declare the symbol. */
function statementsOf(symbol) {
  return (symbol.declarations ?? [])
    .map((node) => (ts.isVariableDeclaration(node) ? node.parent.parent : node))
    .filter((node) => node.parent && ts.isSourceFile(node.parent) && node.parent.fileName.startsWith(INSTALLED));
}

function print(symbol) {
  return statementsOf(symbol)
    .map((node) => printer.printNode(ts.EmitHint.Unspecified, node, node.parent))
    .join('\n')
    .replace(/^(export )?(declare )?|\n +private .*/gm, '');
}

/** Adds the symbols that the node mentions to the set. */
function collect(node, symbols) {
  if (isPrivate(node)) return;
  const symbol = ts.isIdentifier(node) && checker.getSymbolAtLocation(node);
  if (symbol && statementsOf(resolve(symbol)).length > 0) symbols.add(resolve(symbol));
  ts.forEachChild(node, (child) => collect(child, symbols));
}

test('the public API is as recorded', () => {
  const exported = ENTRY_POINTS.flatMap(exportsOf);
  const reachable = new Set(exported);
  for (const symbol of reachable) for (const node of statementsOf(symbol)) collect(node, reachable);
  const unnamed = [...reachable].filter((symbol) => !exported.includes(symbol)).sort(byName);

  const sections = [
    ...ENTRY_POINTS.map((entry) => [entry, exportsOf(entry)]),
    ['not exported, but part of the above', unnamed],
  ];
  const actual = sections.map(([title, symbols]) => `### ${title}\n\n${symbols.map(print).join('\n\n')}\n`).join('\n');

  const record = join(HERE, 'public-api.txt');
  if (process.env.UPDATE_API) writeFileSync(record, actual);
  assert.equal(actual, readFileSync(record, 'utf8'));
});

const index = readFileSync(join(INSTALLED, 'docs/exports.md'), 'utf8').split('\n## ');

for (const entry of ENTRY_POINTS) {
  test(`the index lists each export of ${entry}, and nothing else`, () => {
    const section = index.find((each) => each.startsWith(`\`listener-support/${entry}\``.replace('/core', '')));
    const listed = [...section.matchAll(/^- \[`(\w+)`\]\(.+\): \S/gm)].map(([, name]) => name);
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
