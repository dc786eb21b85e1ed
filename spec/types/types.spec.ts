// Runs the compiler on the fixtures. A line under `@ts-expect-error` must fail, and every other must compile.
import { runNode } from '../support/run-script.js';

it.each([[[]], [['--experimentalDecorators']]])(
  'compiles the fixtures as they say, with declarations (%j)',
  (flags) => {
    const { status, stdout } = runNode('node_modules/typescript/bin/tsc', '-p', 'spec/types', ...flags);
    expect({ status, stdout }).toEqual({ status: 0, stdout: '' });
  },
);
