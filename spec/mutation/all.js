// Every spec that runs lib in this process, as one file: Jest loads each file anew, which would be most of a mutant's time.
/* global describe */
const { readdirSync } = require('node:fs');
const { join } = require('node:path');

const OTHER_PROCESSES = /node_modules|examples|types|pglite/;
/** These come last, as the first failure ends a run. */
const SLOW = /model|error-rule|queue-nested|stack-overflow|conformance/;

const files = readdirSync(join(__dirname, '..'), { recursive: true })
  .filter((file) => file.endsWith('.spec.ts') && !OTHER_PROCESSES.test(file))
  .sort((a, b) => SLOW.test(a) - SLOW.test(b) || a.localeCompare(b));

describe('experimentalDecorators', () => void require('./experimental-decorators.js'));
for (const file of files) describe(file, () => void require(join(__dirname, '..', file)));
