// Compiles the package into dist, and the examples into .cache.
import { spawnSync } from 'node:child_process';
import {
  appendFileSync,
  cpSync,
  existsSync,
  readdirSync,
  readFileSync,
  rmSync,
  statSync,
  writeFileSync,
} from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';

const require = createRequire(import.meta.url);

/** The absolute path of a file in the project. */
export const inProject = (...parts) => join(fileURLToPath(new URL('..', import.meta.url)), ...parts);

function tsc(config) {
  const args = [require.resolve('typescript/bin/tsc'), '-p', inProject('.build', config)];
  if (spawnSync(process.execPath, args, { stdio: 'inherit' }).status !== 0) process.exit(1);
}

/** Whether `output` is missing, or older than anything in the `inputs` folders. */
function isStale(output, ...inputs) {
  const built = statSync(inProject(output), { throwIfNoEntry: false })?.mtimeMs ?? 0;
  return inputs.some((folder) =>
    ['.', ...readdirSync(inProject(folder), { recursive: true })].some(
      (file) => statSync(inProject(folder, file)).mtimeMs > built,
    ),
  );
}

/** Builds dist from scratch. */
export function buildPackage() {
  rmSync(inProject('dist'), { recursive: true, force: true });
  tsc('tsconfig.cjs.json');
  tsc('tsconfig.esm.json');
  // Node's `import` gets a wrapper around the CommonJS build, so a process holds one copy of each class.
  for (const entry of readdirSync(inProject('lib')).filter((folder) => folder !== 'base')) {
    const index = inProject('dist/cjs', entry, 'index');
    const names = Object.keys(require(`${index}.js`)).join(', ');
    // Nest 12 is an ES module, which `require` cannot load while an `import` of it is under way.
    const peers = entry === 'nest' ? "import '@nestjs/core';\n" : '';
    writeFileSync(`${index}.mjs`, `${peers}import entry from './index.js';\nexport const { ${names} } = entry;\n`);
    writeFileSync(`${index}.d.mts`, `export * from './index.js';\n`);
    if (entry === 'core') continue;
    // A user's declarations can name a type, such as Subscription, only if its entry point is in the program.
    const below = { transaction: 'application', durable: 'transaction', nest: 'durable' }[entry] ?? 'core';
    const declarations = readFileSync(`${index}.d.ts`, 'utf8');
    writeFileSync(
      `${index}.d.ts`,
      declarations.replace('//# sourceMappingURL', `import type {} from '../${below}/index.js';\n$&`),
    );
    appendFileSync(`${index}.d.mts`, `import type {} from '../${below}/index.mjs';\n`);
  }
  // Written last, as it also dates the build.
  writeFileSync(inProject('dist/esm/package.json'), '{ "type": "module", "sideEffects": false }\n');
}

/** Builds dist if lib has changed. */
export default function refreshPackage() {
  if (isStale('dist/esm/package.json', 'lib', '.build')) buildPackage();
}

/** Builds the package and the examples, as far as they have changed. */
export function refreshExamples() {
  refreshPackage();
  if (!isStale('.cache/examples/package.json', 'examples', 'dist')) return;
  rmSync(inProject('.cache/examples'), { recursive: true, force: true });
  tsc('tsconfig.examples.json');
  if (existsSync(inProject('examples/nest'))) tsc('tsconfig.nest-example.json');
  // The examples import the package by name, as an installed one.
  for (const part of ['package.json', 'dist']) {
    cpSync(inProject(part), inProject('.cache/examples/node_modules/listener-support', part), { recursive: true });
  }
  writeFileSync(inProject('.cache/examples/package.json'), '{ "type": "module" }\n');
}
