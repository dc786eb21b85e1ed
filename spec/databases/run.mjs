// Runs the tests of the templates, with each real library. Arguments name the files to run: `node run.mjs kysely`.
import { createProject, runTests, shareLibraries } from '../consumer/project.js';
import { chosenAmong, testsIn } from '../support/choose.mjs';
import { buildSqlite } from './sqlite.mjs';

const chosen = chosenAmong(testsIn(import.meta.dirname));
shareLibraries();
buildSqlite();
// Only now can it find mysql2.
await (await import('./mariadb.mjs')).startMariaDb();
await runTests(createProject(), chosen);
