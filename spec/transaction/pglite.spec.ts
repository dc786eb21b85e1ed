import { runNode } from '../support/run-script.js';

it('holds on PGlite', () => {
  const { status, stdout, stderr } = runNode('--expose-gc', 'spec/transaction/pglite.mjs');
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  expect(stdout.trimEnd().split('\n')).toEqual([
    "a listener's write after the commit is kept",
    'a failed commit is not heard',
    'a swallowed SQL error is not heard',
    '1,000 requests keep apart and leave nothing behind',
  ]);
});
