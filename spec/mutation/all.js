// Every spec that runs lib in this process, as one file: Jest loads each file anew, which would be most of a mutant's time.
/* global describe, jest */
const { readdirSync } = require('node:fs');
const { join } = require('node:path');

const OTHER_PROCESSES = /bench|consumer|databases|durable|examples|mutation|^nest$|postgres|types|pglite/;

// Another process would run the built package, which has no mutant. The environment passes over these tests.
jest.mock('../support/run-script.js', () => {
  const passOver = () => {
    throw Object.assign(new Error('This test needs another process.'), { passOver: true });
  };
  return { runNode: passOver, runScript: passOver };
});

// The first 100 cases of each property test, and no shrinking.
jest.mock('fast-check', () => {
  const fc = jest.requireActual('fast-check');
  const assert = (property, options) => fc.assert(property, { ...options, numRuns: 100, endOnFailure: true });
  return { ...fc, assert, __esModule: true, default: { ...fc, assert } };
});

const specsIn = (folder) =>
  readdirSync(join(__dirname, '..', folder), { withFileTypes: true })
    .filter(({ name }) => !OTHER_PROCESSES.test(name))
    .flatMap((entry) => (entry.isDirectory() ? specsIn(join(folder, entry.name)) : join(folder, entry.name)))
    .filter((file) => file.endsWith('.spec.ts'));

// The warnings come last, as they reset Jest's modules, which the others may not expect.
const rank = (file) => (file.includes('warnings') ? 2 : file.startsWith('core') ? 0 : 1);
const files = specsIn('.').sort((a, b) => rank(a) - rank(b) || a.localeCompare(b));
for (const file of files) describe(file, () => void require(join(__dirname, '..', file)));
describe('experimentalDecorators', () => void require('./experimental-decorators.js'));
