// Compiles and runs every TypeScript block of the manual. A `text` block right after one is its output.
// A block without an import continues the one before it. recipes.test.mjs runs the recipes, which are only compiled here.
import assert from 'node:assert/strict';
import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { before, test } from 'node:test';
import { CHECKOUT, folderWith, INSTALLED, node, tool } from '../support.js';

const pages = [
  'README.md',
  ...readdirSync(join(CHECKOUT, 'docs'))
    .filter((file) => file.endsWith('.md'))
    .map((file) => `docs/${file}`),
];
const read = (page) => readFileSync(join(CHECKOUT, page), 'utf8');

const blocks = pages.flatMap((page) => {
  let previous;
  return [...read(page).matchAll(/^```(?:ts|typescript)\n([^]*?)^```\n(?:\n```text\n([^]*?)^```)?/gm)].map(
    ([, code, output = ''], i) => {
      const start = /^import /m.test(code) ? { code: '', output: '' } : previous;
      previous = {
        name: `${page.replace(/\W/g, '-')}-${i + 1}`,
        code: start.code + code,
        output: start.output + output,
      };
      return previous;
    },
  );
});

function compile(name, chosen, options) {
  const strict = { target: 'es2022', module: 'nodenext', strict: true, noImplicitOverride: true, skipLibCheck: true };
  const folder = folderWith(name, {
    ...Object.fromEntries(chosen.map(({ name, code }) => [`${name}.mts`, code])),
    'tsconfig.json': { compilerOptions: { ...strict, ...options } },
  });
  node(folder, tool('typescript/bin/tsc'));
  return folder;
}

const recipes = blocks.filter(({ name }) => name.includes('recipes'));
const forNest = blocks.filter(({ name }) => name.includes('nest'));
const programs = blocks.filter((block) => !recipes.includes(block) && !forNest.includes(block));

let folder;
before(() => {
  assert.ok(programs.length >= 10 && recipes.length >= 4);
  folder = compile('docs', programs, { types: ['node'] });
});

test('the recipes compile', () =>
  void compile('recipes', recipes, { types: ['node', 'jest'], experimentalDecorators: true }));

test('the blocks for Nest print what the page shows', () => {
  const nest = compile('docs-nest', forNest, {
    types: ['node'],
    experimentalDecorators: true,
    emitDecoratorMetadata: true,
  });
  for (const { name, output } of forNest) assert.equal(node(nest, `${name}.mjs`), output);
});

for (const { name, output } of programs) {
  test(`${name} prints what the page shows`, () => assert.equal(node(folder, `${name}.mjs`), output));
}

const withoutCode = (page) => read(page).replace(/^```[^]*?^```/gm, '');

test('every link leads to a file of the installed package, and to a heading', () => {
  for (const page of pages) {
    for (const [link, file, anchor] of withoutCode(page).matchAll(/\]\((?!https:)([^#)]*)(?:#([^)]*))?\)/g)) {
      const target = file ? join(dirname(page), file) : page;
      assert.ok(existsSync(join(INSTALLED, target)), `${page}: ${link}`);
      if (anchor === undefined) continue;
      const headings = withoutCode(target).match(/^#+ .*/gm);
      const anchors = headings.map((line) =>
        line
          .replace(/^#+ |[^\w -]/g, '')
          .replaceAll(' ', '-')
          .toLowerCase(),
      );
      assert.ok(anchors.includes(anchor), `${page}: ${link}`);
    }
  }
});

test('no table cell is longer than 200 characters', () => {
  const cells = pages
    .flatMap((page) => withoutCode(page).match(/^\|.*/gm) ?? [])
    .flatMap((row) => row.split(/(?<!\\)\|/));
  assert.deepEqual(
    cells.filter((cell) => cell.trim().length > 200),
    [],
  );
});

test('the README names every example, and the tarball as npm pack calls it', () => {
  const examples = readdirSync(join(CHECKOUT, 'examples')).filter((name) => !name.includes('.'));
  const { name, version } = JSON.parse(read('package.json'));
  const expected = [...examples.map((each) => `\`${each}\``), `${name}-${version}.tgz`];
  assert.deepEqual(
    expected.filter((text) => !read('README.md').includes(text)),
    [],
  );
});

test("the manual's own command runs the README's programs", () => {
  const [, options] = read('docs/core.md').match(/^npx tsc main\.mts (.*) && node main\.mjs$/m);
  for (const { name, code, output } of blocks.filter((block) => block.name.startsWith('README'))) {
    const folder = folderWith(`command-${name}`, { 'main.mts': code });
    node(folder, tool('typescript/bin/tsc'), 'main.mts', ...options.split(' '));
    assert.equal(node(folder, 'main.mjs'), output);
  }
});
