import { runNode } from '../support/run-script.js';

it('holds on PGlite', () => {
  // While V8 optimises a function in the background, it keeps that closure alive, and with it a request's tx and event.
  const { status, stdout, stderr } = runNode(
    '--expose-gc',
    '--no-concurrent-recompilation',
    'spec/transaction/pglite.mjs',
  );
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout.trimEnd().split('\n')).toEqual([
    "a listener's write after the commit is kept",
    'a failed commit is not heard',
    'a swallowed SQL error is not heard',
    '1,000 requests keep apart and leave nothing behind',
  ]);
});
