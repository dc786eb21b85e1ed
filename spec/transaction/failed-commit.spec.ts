// Which failures of a COMMIT are certain rollbacks, in the shapes that the drivers give them.
import { pgliteTransactions } from 'listener-support/transaction';
import { rejectionOf } from '../support/outcomes.js';
import { fixture } from './fixture';

const fromServer = (code) => ({ severity: 'ERROR', code });

it.each([
  ['a deferred constraint', fromServer('23503'), true],
  ["a deferred trigger's exception, as Drizzle wraps it", { cause: fromServer('P0001') }, true],
  [
    'a constraint, as Prisma wraps it',
    { code: 'P2010', meta: { driverAdapterError: { cause: { originalCode: '23505' } } } },
    true,
  ],
  ['a deadlock of MySQL', { code: 'ER_LOCK_DEADLOCK' }, true],
  ["SQLite's foreign key", { code: 'SQLITE_CONSTRAINT_FOREIGNKEY' }, true],
  ["the server's shutdown", fromServer('57P01'), false],
  ['a transaction that the work has ended', fromServer('25P01'), false],
  ["Node's code of five letters", { code: 'EPIPE' }, false],
  ['a timeout of the client', new Error('Query read timeout'), false],
])('%s', async (_, error, isRollback) => {
  const { heard, on, publish } = fixture();
  on('AFTER_ROLLBACK', (n) => heard.push(n));
  const tx = { exec: async () => {} };
  const transactions = pgliteTransactions({ ...tx, transaction: (work) => work(tx).then(() => Promise.reject(error)) });
  const thrown = await rejectionOf(transactions.execute(() => publish(1)));
  if (error.code === '25P01') expect(thrown.message).toMatch(/^The work has ended its transaction/);
  else expect(thrown).toBe(error);
  expect(heard).toEqual(isRollback ? [1] : []);
});
