// Runs the tests of /nest. Arguments name the files of project/ to run, or `setup`: `node run.mjs module fleet`.
import { join } from 'node:path';
import { createProject, runTests, shareLibraries } from '../consumer/project.js';
import { chosenAmong, nameOf, testsIn } from '../support/choose.mjs';

const chosen = chosenAmong([...testsIn(join(import.meta.dirname, 'project')), 'fleet', 'shop', 'setup']);
// One file runs them all, so that each version of Nest compiles once.
process.env.NEST_TESTS = chosen.map(nameOf).join();
shareLibraries();
await runTests(createProject(), [join(import.meta.dirname, 'nest.test.mjs')]);
