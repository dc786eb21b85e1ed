// Work that outlives its execute, while the commit or the rollback is under way.
import { TransactionTemplate } from 'listener-support/transaction';
import { gate, rejectionOf, throwing, tick } from '../support/outcomes.js';
import { slowDatabase } from './fixture.js';

describe.each([
  ['commit', () => {}, ['first']],
  ['rollback', throwing('no'), []],
])('during a %s', (_, end, kept) => {
  it.each(['REQUIRED', 'NESTED', 'REQUIRES_NEW'])('%s waits, and begins a transaction', async (propagation) => {
    const { rows, faults, transactions } = slowDatabase(() => tick().then(tick));
    let late;
    const lateWork = async () => {
      const { current } = transactions;
      return [current, await transactions.execute((tx) => (tx.write('late'), [tx.parent, tx.saw]), { propagation })];
    };
    await Promise.allSettled([transactions.execute((tx) => end(tx.write('first'), (late = tick().then(lateWork))))]);
    expect([await late, rows, faults]).toEqual([[undefined, [undefined, kept]], [...kept, 'late'], []]);
  });

  it('of a savepoint, nothing joins it', async () => {
    const { rows, faults, transactions } = slowDatabase(() => tick().then(tick));
    let late;
    const lateWork = async () => [
      transactions.current,
      await transactions.execute((tx) => (tx.write('late'), tx.parent)),
    ];
    await transactions.execute(async () => {
      const work = (tx) => end(tx.write('first'), (late = tick().then(lateWork)));
      await Promise.allSettled([transactions.execute(work, { propagation: 'NESTED' })]);
      expect(await late).toEqual([undefined, undefined]);
    });
    expect([rows, faults]).toEqual([['late', ...kept], []]);
  });
});

it('joins no attempt that is about to be retried', async () => {
  const { rows, faults, transactions } = slowDatabase(() => tick().then(tick), 1);
  let late;
  await transactions.execute(() => void (late ??= tick().then(() => transactions.execute((tx) => tx.write('late')))));
  await late;
  expect([rows, faults]).toEqual([['late'], []]);
});

it('fails a savepoint whose transaction has ended before its turn', async () => {
  const { open, opened } = gate();
  const giveUp = (work) => Promise.race([work('tx'), tick().then(throwing('timeout'))]);
  const transactions = new TransactionTemplate(giveUp, { savepoint: (tx, work) => work(tx) });
  const nested = (work) => transactions.execute(work, { propagation: 'NESTED' });
  let second;
  await rejectionOf(transactions.execute(() => void (nested(() => opened), (second = rejectionOf(nested(tick))))));
  open();
  expect((await second).message).toMatch(/ended while this savepoint waited/);
});
