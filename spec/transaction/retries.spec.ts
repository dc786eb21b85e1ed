import { EventException } from 'listener-support';
import { TransactionTemplate } from 'listener-support/transaction';
import { fixture } from './fixture';

const withCode = (code) => Object.assign(new Error(code), { code });

/** Work that fails with each of the errors in turn, and then gives the number of its runs. */
function failing(...errors) {
  let runs = 0;
  return () => (runs++ < errors.length ? Promise.reject(errors[runs - 1]) : runs);
}

it.each([
  ['a serialization failure', withCode('40001')],
  ['a deadlock of PostgreSQL', withCode('40P01')],
  ['a deadlock of MySQL', withCode('ER_LOCK_DEADLOCK')],
  ['a cause', new Error('query', { cause: withCode('40001') })],
  ["Sequelize's wrapper", { original: withCode('40001') }],
  ["a listener's failure among others", new EventException([withCode('25P02'), withCode('40001')])],
])('runs the work again after %s', async (_, error) => {
  await expect(fixture().transactions.execute(failing(error, error), { retries: 2 })).resolves.toBe(3);
});

it.each([withCode('23505'), withCode('ER_LOCK_WAIT_TIMEOUT'), '40001', undefined])(
  'does not after %s',
  async (error) => {
    await expect(fixture().transactions.execute(failing(error), { retries: 2 })).rejects.toBe(error);
  },
);

it('runs the work again if a joined execute has met a conflict, whatever the work fails with after that', async () => {
  const { transactions } = fixture();
  const part = failing(withCode('40001'));
  const work = () => transactions.execute(part).catch(() => Promise.reject(withCode('25P02')));
  await expect(transactions.execute(work, { retries: 1 })).resolves.toBe(2);
});

it('ends at an error that is its own cause', async () => {
  const error = new Error('round');
  error.cause = error;
  await expect(fixture().transactions.execute(failing(error), { retries: 1 })).rejects.toBe(error);
});

it('rejects with the last conflict, and by default with the first', async () => {
  const errors = [withCode('40001'), withCode('40001')];
  await expect(fixture().transactions.execute(failing(...errors), { retries: 1 })).rejects.toBe(errors[1]);
  await expect(fixture().transactions.execute(failing(...errors))).rejects.toBe(errors[0]);
});

it('retries only the outermost execute, whose earlier attempt is heard as rolled back first', async () => {
  const { transactions, heard, tracePhases, publish } = fixture();
  tracePhases();
  const inner = failing(withCode('40001'));
  let attempt = 0;
  const work = () => transactions.execute(() => (publish(++attempt), inner()), { retries: 5 }).catch(() => {});
  await transactions.execute(work, { retries: 1 });
  expect(heard).toEqual([
    'rollback tx 1',
    'AFTER_ROLLBACK 1',
    'AFTER_COMPLETION 1',
    'BEFORE_COMMIT 2',
    'commit tx 2',
    'AFTER_COMMIT 2',
    'AFTER_COMPLETION 2',
  ]);
});

it("counts a hand-written begin's refused commit as rolled back only if it is retried", async () => {
  const { heard, on, publish } = fixture();
  on('AFTER_ROLLBACK', (n) => heard.push(n));
  const transactions = new TransactionTemplate((work) => work({}).then(() => Promise.reject(withCode('40001'))));
  let attempt = 0;
  await expect(transactions.execute(() => publish(++attempt), { retries: 1 })).rejects.toThrow('40001');
  expect([attempt, heard]).toEqual([2, [1]]);
});

it.each([-1, 1.5, NaN, Infinity, '3', null])('refuses %p before any work runs', async (retries) => {
  const { transactions, heard } = fixture();
  await expect(transactions.execute(() => heard.push('work'), { retries })).rejects.toThrow(TypeError);
  expect(heard).toEqual([]);
});
