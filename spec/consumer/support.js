import assert from 'node:assert/strict';
import { spawnSync } from 'node:child_process';
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { transformSync } from 'esbuild';

export const HERE = dirname(fileURLToPath(import.meta.url));
export const CHECKOUT = join(HERE, '../..');
/** In a check: the project that run.js made, and the package as it is installed there. */
export const PROJECT = process.cwd();
export const INSTALLED = join(PROJECT, 'node_modules/listener-support');
export const ENTRY_POINTS = ['core', 'beans', 'awt', 'dispatch', 'application', 'transaction', 'durable', 'nest'];

/** Loads a module as the project does. */
export const load = createRequire(join(PROJECT, 'package.json'));

/** Runs a command, which must succeed, and returns what it printed. */
export function run(cwd, command, ...args) {
  // The project's own `npm --prefix` must not redirect the commands of a user.
  const env = Object.fromEntries(Object.entries(process.env).filter(([name]) => !/^npm_config_.*prefix$/.test(name)));
  // To count what a tool runs would only slow it down.
  if (args.some((arg) => arg.startsWith(tool('')))) env.NODE_V8_COVERAGE = '';
  const { status, stdout, stderr, error } = spawnSync(command, args, { cwd, env, encoding: 'utf8' });
  assert.equal(status, 0, `${command} ${args.join(' ')}\n${error ?? ''}${stdout}${stderr}`);
  return stdout;
}

/** Runs Node, as `run` does. */
export const node = (cwd, ...args) => run(cwd, process.execPath, ...args);

/** The path of a file among this folder's tools. */
export const tool = (path) => join(HERE, 'node_modules', path);

/** Makes a folder in the project with the given files, objects as JSON, and returns its path. */
export function folderWith(name, files) {
  const folder = join(PROJECT, name);
  mkdirSync(folder, { recursive: true });
  for (const [file, content] of Object.entries(files)) {
    writeFileSync(join(folder, file), typeof content === 'string' ? content : JSON.stringify(content));
  }
  return folder;
}

/** The one TypeScript block of a page of the manual that contains `text`. */
export function blockOfManual(page, text) {
  const blocks = [...readFileSync(join(CHECKOUT, 'docs', page), 'utf8').matchAll(/^```ts\n([^]*?)^```/gm)];
  const found = blocks.filter(([, code]) => code.includes(text));
  assert.equal(found.length, 1, `${page}: blocks with ${text}`);
  return found[0][1];
}

/** Compiles such a block into the project. Returns its URL. */
export function compileFromManual(page, text, format = 'esm') {
  const tsconfigRaw = { compilerOptions: { experimentalDecorators: true } };
  const { code } = transformSync(blockOfManual(page, text), { loader: 'ts', target: 'es2022', format, tsconfigRaw });
  const file = format === 'esm' ? 'main.mjs' : 'main.cjs';
  // By process too, as checks run side by side.
  return pathToFileURL(join(folderWith(`${page}-${text}-${process.pid}`.replace(/\W+/g, '-'), { [file]: code }), file));
}

/** Imports such a block. */
export const importFromManual = (page, text) => import(compileFromManual(page, text));
