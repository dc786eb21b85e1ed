// Runs the checks of the packed build. Arguments name the files to run: `node run.js docs api`.
import { cpSync } from 'node:fs';
import { basename, join } from 'node:path';
import { chosenAmong, testsIn } from '../support/choose.mjs';
import { createProject, runTests, shareLibraries } from './project.js';
import { HERE } from './support.js';

const template = join(HERE, 'project');
const chosen = chosenAmong([...testsIn(join(HERE, 'checks')), ...testsIn(template).map((file) => basename(file))]);
shareLibraries();
const project = createProject();
cpSync(template, project, { recursive: true });
await runTests(project, chosen);
