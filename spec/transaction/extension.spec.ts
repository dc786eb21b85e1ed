// The extension points, without the entry points that stand on them.
import { AsyncLocalStorage } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { ApplicationContext } from 'listener-support/application';
import { addTransactionalListener, pgTransactions, TransactionTemplate } from 'listener-support/transaction';
import {
  detached,
  executeSupervised,
  innermostTransaction,
  keepOpenFor,
  suspending,
} from '../../lib/transaction/extension.js';
import { gate, rejectionOf, throwing, tick } from '../support/outcomes.js';

let trace, main, other;
const opening = (name) => async (work) => {
  await work(name).catch((error) => (trace.push(`${name} rolls back`), Promise.reject(error)));
  trace.push(`${name} commits`);
};
beforeEach(() => {
  trace = [];
  [main, other] = ['main', 'other'].map((name) => new TransactionTemplate(opening(name)));
});

describe('an open transaction', () => {
  it('writes, and tells of its end, ahead of the listeners of those phases', async () => {
    const context = new ApplicationContext();
    for (const phase of ['BEFORE_COMMIT', 'AFTER_COMPLETION'])
      addTransactionalListener(context, Number, () => tick().then(() => void trace.push(phase)), { phase });
    await main.execute(() => {
      context.publishEvent(1);
      innermostTransaction().beforeCommit(() => tick().then(() => trace.push('written')));
      void innermostTransaction()
        .whenEnded()
        .then(() => trace.push('ended'));
    });
    expect(trace).toEqual(['written', 'BEFORE_COMMIT', 'main commits', 'ended', 'AFTER_COMPLETION']);
  });

  it('rolls back if a write fails before the commit', async () => {
    const work = () => void (innermostTransaction().beforeCommit(throwing('refused')), trace.push('work'));
    expect([await rejectionOf(main.execute(work)), trace]).toEqual(['refused', ['work', 'main rolls back']]);
  });
});

it('work that has outlived its transaction keeps nothing open', async () => {
  const { open, opened } = gate();
  const look = () => keepOpenFor(Promise.resolve('kept'), main);
  let late;
  await main.execute(() => void (late = opened.then(() => other.execute(look))));
  open();
  expect(await late).toBe('kept');
});

it("keepOpenFor holds back the template's transaction, or else the innermost", async () => {
  const slow = (text) => tick().then(() => trace.push(text));
  await main.execute(() => other.execute(() => void keepOpenFor(slow('for main'), main)));
  await main.execute(() => other.execute(() => void keepOpenFor(slow('for other'))));
  expect(trace).toEqual(['other commits', 'for main', 'main commits', 'for other', 'other commits', 'main commits']);
  expect(await keepOpenFor(Promise.resolve('outside'))).toBe('outside');
});

it("suspending leaves one template's transaction, and no other's", async () => {
  await main.execute(async () => {
    const outer = innermostTransaction();
    expect(suspending(other, innermostTransaction)).toBe(outer);
    await other.execute(() => {
      const inner = innermostTransaction();
      const seen = (template) =>
        suspending(template, () => [main.current, other.current, [outer, inner].indexOf(innermostTransaction())]);
      expect([seen(other), seen(main)]).toEqual([
        ['main', undefined, 0],
        [undefined, 'other', 1],
      ]);
    });
  });
  expect(suspending(main, () => 'outside')).toBe('outside');
});

it('suspending an outer template leaves the innermost transaction as it is', async () => {
  const third = new TransactionTemplate(opening('third'));
  const look = () => suspending(third, innermostTransaction) === innermostTransaction();
  // The second execute of main joins the first, which is then the innermost again.
  expect(await main.execute(() => other.execute(() => third.execute(() => main.execute(look))))).toBe(true);
});

it("detached work has neither its starter's transaction nor its async context", async () => {
  const store = new AsyncLocalStorage();
  const seen = await store.run('request', () => main.execute(() => detached(() => [main.current, store.getStore()])));
  expect(seen).toEqual([undefined, undefined]);
});

describe('a supervised transaction', () => {
  const finish = async (tx) => void trace.push(`finish ${tx}`);

  it('has its last step after the BEFORE_COMMIT calls, and leaves its late work free', async () => {
    const { open, opened } = gate();
    let late;
    const work = async () => {
      innermostTransaction().beforeCommit(() => trace.push('before commit'));
      late = opened.then(() => main.current);
    };
    await executeSupervised(main, work, { aborted: new Promise(() => {}), finish });
    open();
    expect([await late, trace]).toEqual([undefined, ['before commit', 'finish main', 'main commits']]);
  });

  it('rolls back at once when it is aborted, and what is left of it keeps its tx and begins no other', async () => {
    const [abort, { open, opened }] = [gate(), gate()];
    let part;
    const goOn = () => (trace.push(main.current), main.execute(() => trace.push('written')));
    const work = () => (abort.open(), (part = main.execute(() => opened.then(goOn))));
    const aborted = abort.opened.then(throwing('timeout'));
    expect(await rejectionOf(executeSupervised(main, work, { aborted, finish }))).toBe('timeout');
    open();
    expect([(await rejectionOf(part)).message, trace]).toEqual([
      expect.stringContaining('given up'),
      ['main rolls back', 'main'],
    ]);
  });
});

describe('a pool', () => {
  /** Stands for a pool of pg, on which every statement succeeds. */
  function poolOf(max) {
    const connect = async () => Object.assign(new EventEmitter(), { query: async () => ({ rows: [] }), release() {} });
    return Object.assign(new EventEmitter(), { connect, totalCount: 0, options: { max } });
  }
  const onPool = (size) => pgTransactions(poolOf(size));

  it('counts the connection of a suspended transaction, if its size is known', async () => {
    const inSuspended = (template) => template.execute(() => suspending(template, () => template.execute(() => 'ran')));
    await expect(inSuspended(onPool(1))).rejects.toThrow('would wait for ever');
    expect([await inSuspended(onPool(2)), await inSuspended(onPool(undefined))]).toEqual(['ran', 'ran']);
  });

  it('lets its other template begin only a transaction that is asked to be new', async () => {
    // The templates that one copy of the package makes for a pool share their transactions, so this takes another copy.
    let copy;
    jest.isolateModules(() => (copy = jest.requireActual('listener-support/transaction')));
    const pool = poolOf(2);
    const inOther = (propagation) =>
      pgTransactions(pool).execute(() => copy.pgTransactions(pool).execute(() => 'ran', { propagation }));
    for (const propagation of ['REQUIRED', 'NESTED'])
      await expect(inOther(propagation)).rejects.toThrow('commit alone');
    expect(await inOther('REQUIRES_NEW')).toBe('ran');
  });
});
