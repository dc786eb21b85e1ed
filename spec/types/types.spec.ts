// Runs the compiler on the fixtures. A line under `@ts-expect-error` must fail, and every other must compile.
import { runNode } from '../support/run-script.js';

it('accepts and refuses what the fixtures say, and emits their declarations', () => {
  const { status, stdout } = runNode('node_modules/typescript/bin/tsc', '-p', 'spec/types');
  expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
});
