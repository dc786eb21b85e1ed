import { AsyncLocalStorage } from 'node:async_hooks';
import { TransactionTemplate, UnexpectedRollbackException } from 'listener-support/transaction';
import { gate, rejectionOf, throwing, tick } from '../support/outcomes.js';
import { fixture } from './fixture.js';

let heard, context, transactions, tracePhases, publish;
beforeEach(() => {
  ({ heard, context, transactions, tracePhases, publish } = fixture());
  tracePhases();
});
afterEach(() => context.whenIdle());
const [NEW, NESTED] = [{ propagation: 'REQUIRES_NEW' }, { propagation: 'NESTED' }];
const outcomes = () => heard.filter((entry) => !/BEFORE|COMPLETION/.test(entry));
const failing = (n) => () => throwing(`failed ${n}`)(publish(n));

it('gives the work its transaction, which is current only there and only for this template', async () => {
  const other = new TransactionTemplate((work) => work('other'));
  const seen = await transactions.execute(async (tx) => [
    tx.name,
    other.current,
    await other.execute(() => new Proxy(transactions, {}).current === tx),
    await transactions.execute((joined) => joined === tx),
    await transactions.execute(() => transactions.current.name, NEW),
    await transactions.execute(() => transactions.current.name, NESTED),
    transactions.current === tx,
  ]);
  expect([seen, transactions.current]).toEqual([
    ['tx 1', undefined, true, true, 'tx 2', 'savepoint 3', true],
    undefined,
  ]);
  expect(transactions).toEqual({});
});

it('rolls back, with the first failure as the cause, if the work swallows those of inner ones', async () => {
  const error = await rejectionOf(
    transactions.execute(async () => {
      for (const n of [1, 2]) await rejectionOf(transactions.execute(failing(n)));
    }),
  );
  expect(error).toBeInstanceOf(UnexpectedRollbackException);
  expect(error).toMatchObject({ cause: 'failed 1', message: expect.stringMatching(/failed 1.*NESTED/) });
  expect(heard.filter((entry) => !entry.includes('COMPLETION'))).toEqual([
    'rollback tx 1',
    'AFTER_ROLLBACK 1',
    'AFTER_ROLLBACK 2',
  ]);
});

it('counts the events of a savepoint that failed as rolled back, once the whole has ended', async () => {
  await transactions.execute(async () => {
    await transactions.execute(() => publish(1), NESTED);
    await rejectionOf(transactions.execute(failing(2), NESTED));
  });
  expect(heard).toEqual([
    'commit savepoint 2',
    'rollback savepoint 3',
    'BEFORE_COMMIT 1',
    'commit tx 1',
    'AFTER_ROLLBACK 2',
    'AFTER_COMMIT 1',
    'AFTER_COMPLETION 1',
    'AFTER_COMPLETION 2',
  ]);
});

it('counts the events of a savepoint whose release fails as rolled back', async () => {
  const savepoint = (tx, work) => work(tx).then(throwing('release failed'));
  const template = new TransactionTemplate((work) => work('tx'), { savepoint });
  await template.execute(() => rejectionOf(template.execute(() => publish(1), NESTED)));
  expect(heard).toEqual(['AFTER_ROLLBACK 1', 'AFTER_COMPLETION 1']);
});

it('lets stray work of a released savepoint go on in the transaction', async () => {
  let stray;
  await transactions.execute(async (tx) => {
    await transactions.execute(() => void (stray = tick().then(() => transactions.current)), NESTED);
    expect(await stray).toBe(tx);
  });
});

it('gives an event to the innermost transaction, of whatever template', async () => {
  const other = new TransactionTemplate((work) => work('other'));
  await transactions.execute(() =>
    rejectionOf(other.execute(() => transactions.execute(() => publish(1)).then(failing(2)))),
  );
  expect(outcomes()).toEqual(['AFTER_ROLLBACK 2', 'commit tx 1', 'AFTER_COMMIT 1']);
});

describe('an inner execute that nobody awaits', () => {
  const floating = (work, options = {}) => void transactions.execute(() => tick().then(work), options).catch(() => {});

  it.each([
    [() => {}, ['commit tx 1', 'AFTER_COMMIT 1']],
    [throwing('no'), ['rollback tx 1', 'AFTER_ROLLBACK 1']],
  ])('ends before its transaction does (%#)', async (end, expected) => {
    await Promise.allSettled([transactions.execute(() => end(floating(() => (heard.push('inner'), publish(1)))))]);
    expect(outcomes()).toEqual(['inner', ...expected]);
  });

  it('rolls the whole back if it fails', async () => {
    expect((await rejectionOf(transactions.execute(() => floating(failing(1))))).cause).toBe('failed 1');
  });

  it('does not bring BEFORE_COMMIT forward to the end of a savepoint', async () => {
    await transactions.execute(() => transactions.execute(() => floating(() => publish(1)), NESTED));
    expect(heard.slice(0, 3)).toEqual(['commit savepoint 2', 'BEFORE_COMMIT 1', 'commit tx 1']);
  });

  it('keeps its own failure, if that comes after begin has given up', async () => {
    const { open, opened } = gate();
    const template = new TransactionTemplate((work) => Promise.race([work('tx'), tick().then(throwing('timeout'))]));
    let inner;
    await rejectionOf(
      template.execute(() => void (inner = rejectionOf(template.execute(() => opened.then(throwing('late')))))),
    );
    open();
    expect(await inner).toBe('late');
  });

  it('takes turns with another savepoint', async () => {
    await transactions.execute(() => {
      floating(() => tick().then(failing(1)), NESTED);
      floating(() => publish(2), NESTED);
    });
    expect(outcomes()).toEqual([
      'rollback savepoint 2',
      'commit savepoint 3',
      'commit tx 1',
      'AFTER_ROLLBACK 1',
      'AFTER_COMMIT 2',
    ]);
  });
});

describe('a begin', () => {
  it("keeps a store that it sets, but cannot put the work in another request's context", async () => {
    const store = new AsyncLocalStorage();
    const own = new TransactionTemplate((work) => store.run('set by begin', work, 'tx'));
    const waiting = [];
    const pooled = new TransactionTemplate((work) => new Promise((resolve) => waiting.push(() => resolve(work('tx')))));
    const results = [own, pooled].map((template) => store.run('red', () => template.execute(() => store.getStore())));
    store.run('blue', waiting[0]);
    expect(await Promise.all(results)).toEqual(['set by begin', 'red']);
  });

  it('runs in the transaction of its caller, if there is one', async () => {
    const seen = [];
    const template = new TransactionTemplate((work) => work(`tx ${seen.push(template.current)}`));
    await template.execute(() => template.execute(() => {}, NEW));
    expect(seen).toEqual([undefined, 'tx 1']);
  });

  it('that retries has its earlier attempts count as rolled back', async () => {
    let attempt = 0;
    const retrying = new TransactionTemplate(async (work) => {
      await work('fails').catch(() => {});
      await work('its commit fails');
      await work('commits');
    });
    expect(await retrying.execute(() => (++attempt === 1 ? failing(1)() : (publish(attempt), attempt)))).toBe(3);
    expect(outcomes()).toEqual(['AFTER_ROLLBACK 1', 'AFTER_ROLLBACK 2', 'AFTER_COMMIT 3']);
  });

  it('whose commit fails leaves the outcome unknown', async () => {
    const template = new TransactionTemplate((work) => work('tx').then(throwing('commit failed')));
    expect(await rejectionOf(template.execute(() => publish(1)))).toBe('commit failed');
    expect(heard).toEqual(['BEFORE_COMMIT 1', 'AFTER_COMPLETION 1']);
  });

  it("that swallows the work's failure is not taken to have committed", async () => {
    const template = new TransactionTemplate((work) => work('tx').catch(() => {}));
    expect([await rejectionOf(template.execute(failing(1))), outcomes()]).toEqual(['failed 1', ['AFTER_ROLLBACK 1']]);
  });

  it('that gives up while the work runs has rolled back', async () => {
    const { open, opened } = gate();
    const template = new TransactionTemplate((work) => Promise.race([work('tx'), tick().then(throwing('timeout'))]));
    expect(await rejectionOf(template.execute(() => (publish(1), opened)))).toBe('timeout');
    open();
    await tick();
    expect(heard).toEqual(['AFTER_ROLLBACK 1', 'AFTER_COMPLETION 1']);
  });

  it('that runs the work after it has settled gets a TypeError, and the work does not run', async () => {
    let late;
    const work = jest.fn();
    await expect(new TransactionTemplate(async (run) => (late = run)).execute(work)).rejects.toThrow(
      /begin resolved without having run the work.*must await work\(tx\)/,
    );
    await expect(late('tx')).rejects.toThrow(/after it had settled/);
    expect(work).not.toHaveBeenCalled();
  });
});

it.each(
  [
    [() => new TransactionTemplate({}), /begin to be a function .*pgTransactions/],
    [() => new TransactionTemplate(tick, { savepoint: true }), /savepoint to be of type function/],
    [() => new TransactionTemplate(tick, { outside: true }), /outside to be of type function/],
    [
      () => Object.create(TransactionTemplate.prototype).execute(tick),
      /a TransactionTemplate that its constructor has made/,
    ],
    [() => transactions.execute('work'), /work to be of type function/],
    [
      () => transactions.execute(tick, { propagation: 'NEW' }),
      /propagation to be one of REQUIRED, REQUIRES_NEW, NESTED, but got string NEW/,
    ],
    [
      () => new TransactionTemplate((work) => void work('tx')).execute(tick),
      /begin resolved before the work had ended/,
    ],
    [
      (t = new TransactionTemplate((work) => work(1))) => t.execute(() => t.execute(tick, NESTED)),
      /NESTED needs savepoints. Use/,
    ],
    [
      (t = new TransactionTemplate((work) => work(1), { savepoint: tick })) => t.execute(() => t.execute(tick, NESTED)),
      /savepoint resolved without/,
    ],
  ].map(([action, message]) => ({ action, message })),
)('says what to write: $message', async ({ action, message }) => {
  expect(await rejectionOf((async () => action())())).toMatchObject({
    name: 'TypeError',
    message: expect.stringMatching(message),
  });
});
