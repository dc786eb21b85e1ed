// Runs Stryker on the folders of lib that are named, or on core, application and transaction.
import { existsSync } from 'node:fs';
import { fileURLToPath } from 'node:url';
import { Stryker } from '@stryker-mutator/core';
import refreshPackage, { inProject } from '../../.build/compile.mjs';

const folders = process.argv.length > 2 ? process.argv.slice(2) : ['core', 'application', 'transaction'];
const unknown = folders.find((folder) => !existsSync(inProject('lib', folder)));
if (unknown) throw new Error(`There is no lib/${unknown}. Name a folder such as core or core/delivery.`);

process.chdir(inProject());
refreshPackage();
await new Stryker({
  mutate: [
    ...folders.map((folder) => (folder.endsWith('.ts') ? `lib/${folder}` : `lib/${folder}/**/*.ts`)),
    // Their tests need a server, and so run the built package.
    '!lib/transaction/databases/*',
  ],
  plugins: [fileURLToPath(import.meta.resolve('@stryker-mutator/jest-runner'))],
  testRunner: 'jest',
  jest: { configFile: 'spec/mutation/jest.config.js', enableFindRelatedTests: false },
  coverageAnalysis: 'perTest',
  concurrency: 2,
  maxTestRunnerReuse: 60,
  incremental: true,
  incrementalFile: '.cache/mutation/incremental.json',
  ignorePatterns: ['.cache', 'spec/bench', 'spec/consumer', 'spec/databases', 'spec/nest', 'spec/postgres'],
  tempDirName: '.cache/mutation/sandbox',
  reporters: ['progress-append-only', 'clear-text', 'html'],
  clearTextReporter: { reportTests: false, logTests: false },
  htmlReporter: { fileName: '.cache/mutation/report.html' },
}).runMutationTest();
