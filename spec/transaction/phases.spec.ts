import { AsyncLocalStorage } from 'node:async_hooks';
import { EventCycleError, SUPPRESS_EVENT_EXCEPTIONS } from 'listener-support';
import { ApplicationContext } from 'listener-support/application';
import { addTransactionalListener, Propagation, TransactionPhase } from 'listener-support/transaction';
import { gate, rejectionOf, thrownBy, throwing, tick } from '../support/outcomes.js';
import { fixture } from './fixture.js';

let heard, uncaught, context, transactions, on, tracePhases, publish;
const setUp = (options = {}) =>
  void ({ heard, uncaught, context, transactions, on, tracePhases, publish } = fixture(options));
beforeEach(() => setUp());
const record = (value) => void heard.push(value);
const commit = (...events) => transactions.execute(() => events.forEach(publish));
const rollBack = (...events) => rejectionOf(transactions.execute(() => throwing('no')(events.forEach(publish))));

it('names each phase and propagation by its value', () => {
  for (const [name, value] of Object.entries({ ...TransactionPhase, ...Propagation })) expect(value).toBe(name);
  expect([Object.isFrozen(TransactionPhase), Object.isFrozen(Propagation)]).toEqual([true, true]);
});

it('runs the phases around a commit and a rollback', async () => {
  tracePhases();
  await commit(1);
  await rollBack(2);
  expect(heard).toEqual([
    'BEFORE_COMMIT 1',
    'commit tx 1',
    'AFTER_COMMIT 1',
    'AFTER_COMPLETION 1',
    'rollback tx 2',
    'AFTER_ROLLBACK 2',
    'AFTER_COMPLETION 2',
  ]);
});

it.each(['BEFORE_COMMIT', 'AFTER_COMMIT'])('%s goes by order, then by publishing, and awaits each', async (phase) => {
  on(phase, (n) => record(`a${n}`));
  on(phase, (n) => tick().then(() => record(`first${n}`)), { order: 1 });
  on(phase, (n) => record(`b${n}`));
  await commit(1, 2);
  expect(heard.filter((entry) => !entry.startsWith('commit'))).toEqual(['first1', 'first2', 'a1', 'b1', 'a2', 'b2']);
});

it('decides who hears an event, and asks the condition, when it is published', async () => {
  let allowed = true;
  const removed = on(undefined, (n) => record(`removed ${n}`), { condition: () => allowed });
  await transactions.execute(() => {
    publish(1);
    allowed = false;
    publish(2);
    removed.dispose();
    on(undefined, record);
  });
  expect(heard).toEqual(['commit tx 1', 'removed 1']);
});

it('uses up once by a call, not by a rollback', async () => {
  const subscription = on('AFTER_COMMIT', record, { once: true });
  await rollBack(1);
  await commit(2, 3);
  await context.whenIdle();
  expect([heard, subscription.active]).toEqual([['rollback tx 1', 'commit tx 2', 2], false]);
});

it('keeps one registration for each phase, and removes them all with the ordinary one', async () => {
  on('AFTER_COMMIT', record);
  on(undefined, record);
  on('AFTER_COMPLETION', record);
  context.addApplicationListener(Number, record);
  await commit(1);
  expect(context.removeApplicationListener(record)).toBe(true);
  await commit(2);
  expect(heard).toEqual([1, 'commit tx 1', 1, 1, 'commit tx 2']);
});

it.each([
  [{ fallbackExecution: true }, ['BEFORE_COMMIT 1', 'AFTER_COMMIT 1', 'AFTER_COMPLETION 1']],
  [{ fallbackExecution: false }, []],
])('outside any transaction, with %j, calls %j at once', (options, expected) => {
  tracePhases(options);
  publish(1);
  expect(heard).toEqual(expected);
});

it('leaves an ordinary listener inside the transaction', async () => {
  context.addApplicationListener(Number, () => record(transactions.current.name));
  await commit(1);
  expect(heard).toEqual(['tx 1', 'commit tx 1']);
});

it('needs no room under maxPending for async listeners that it passes over', async () => {
  setUp({ maxPending: 1 });
  for (const id of [1, 2]) on('AFTER_ROLLBACK', () => record(id), { async: true, fallbackExecution: true });
  publish(1);
  await context.whenIdle();
  expect(heard).toEqual([]);
});

describe('BEFORE_COMMIT', () => {
  it('is inside the transaction even if the context is async, and what it publishes gets every phase', async () => {
    setUp({ async: true });
    on(
      'BEFORE_COMMIT',
      (n) => n === 1 && transactions.execute((tx) => publish(2, record(tx === transactions.current && tx.name))),
    );
    tracePhases({ async: false });
    await commit(1);
    expect(heard).toEqual([
      'tx 1',
      'BEFORE_COMMIT 1',
      'BEFORE_COMMIT 2',
      'commit tx 1',
      'AFTER_COMMIT 1',
      'AFTER_COMMIT 2',
      'AFTER_COMPLETION 1',
      'AFTER_COMPLETION 2',
    ]);
  });

  it('that fails rolls back whatever the handler, and leaves nothing pending', async () => {
    setUp({ exceptionHandler: SUPPRESS_EVENT_EXCEPTIONS });
    on('BEFORE_COMMIT', () => Promise.reject('refused'));
    tracePhases();
    expect(await rejectionOf(commit(1))).toBe('refused');
    await context.whenIdle();
    expect(heard).toEqual(['rollback tx 1', 'AFTER_ROLLBACK 1', 'AFTER_COMPLETION 1']);
  });

  it('that swallows the failure of an execute rolls back too', async () => {
    on('BEFORE_COMMIT', () => rejectionOf(transactions.execute(throwing('inner'))));
    expect(await rejectionOf(commit(1))).toMatchObject({ name: 'UnexpectedRollbackException', cause: 'inner' });
  });

  it('allows 256 generations, and rolls back a cycle', async () => {
    on('BEFORE_COMMIT', (n) => n > 1 && publish(n - 1));
    await commit(256);
    const error = await rejectionOf(commit(257));
    await context.whenIdle();
    expect([error, heard]).toEqual([expect.any(EventCycleError), ['commit tx 1', 'rollback tx 2']]);
    expect(error.message).toMatch(/BEFORE_COMMIT listeners .* 256 generations.*Make one of them stop/);
  });
});

describe('a later phase', () => {
  it.each([false, true])('that fails leaves the result and the other listeners alone (async: %s)', async (async) => {
    const failing = throwing('boom');
    on('AFTER_COMMIT', failing, { async });
    on('AFTER_COMMIT', record);
    expect(await transactions.execute(() => (publish(1), 'result'))).toBe('result');
    await context.whenIdle();
    expect(heard).toEqual(['commit tx 1', 1]);
    expect(uncaught).toEqual([['boom', { listener: failing, event: expect.objectContaining({ payload: 1 }) }]]);
  });

  it('that the executor refuses fails in the same way', async () => {
    setUp({ taskExecutor: { execute: throwing('full') } });
    on('AFTER_COMMIT', record, { async: true });
    await commit(1);
    await context.whenIdle();
    expect(uncaught.map(([error]) => error)).toEqual(['full']);
  });

  it('is not awaited if it is async', async () => {
    on('AFTER_COMMIT', record, { async: true });
    await transactions.execute(() => context.publishEventAsync(1));
    expect(heard).toEqual(['commit tx 1']);
    await context.whenIdle();
    expect(heard).toEqual(['commit tx 1', 1]);
  });

  it("is outside every transaction, in the publisher's other context, as is an async listener", async () => {
    const store = new AsyncLocalStorage();
    const look = (name) => () => transactions.execute((tx) => record([name, store.getStore(), tx.name]));
    on('AFTER_COMMIT', look('after'));
    context.addApplicationListener(Number, look('async'), { async: true });
    await transactions.execute(async () => {
      await transactions.execute(() => store.run('red', () => publish(1)), { propagation: 'REQUIRES_NEW' });
    });
    await context.whenIdle();
    expect(heard.filter(Array.isArray)).toEqual([
      ['after', 'red', 'tx 3'],
      ['async', 'red', 'tx 4'],
    ]);
  });
});

describe('held calls', () => {
  it('are made though the context closes meanwhile', async () => {
    const { open, opened } = gate();
    on('AFTER_COMMIT', record);
    const done = transactions.execute(() => (publish(1), opened));
    await tick();
    const closed = context.close().then(() => record('closed'));
    await tick();
    open();
    await Promise.all([done, closed]);
    expect(heard).toEqual(['commit tx 1', 1, 'closed']);
  });

  it.each(['publishEvent', 'publishEventAsync'])(
    'count against maxPending under %s, and give the room back',
    async (method) => {
      setUp({ maxPending: 2 });
      on('AFTER_COMMIT', record);
      on('AFTER_ROLLBACK', record, { condition: (n) => n === 0 });
      const publishAll = (...events) =>
        transactions.execute(async () => {
          for (const n of events) await context[method](n);
        });
      for (let round = 0; round < 2; round++) {
        await publishAll(1, 2);
        expect(await rejectionOf(publishAll(3, 4, 5))).toBeInstanceOf(RangeError);
      }
      expect(heard.filter(Number.isInteger)).toEqual([1, 2, 1, 2]);
    },
  );

  it("of a parent's listener wait too", async () => {
    on('AFTER_COMMIT', record);
    await transactions.execute(() => new ApplicationContext({ parent: context }).publishEvent(1));
    expect(heard).toEqual(['commit tx 1', 1]);
  });
});

it.each([
  [() => on('afterCommit', record), 'phase to be one of BEFORE_COMMIT, AFTER_COMMIT, AFTER_ROLLBACK, AFTER_COMPLETION'],
  [() => on('BEFORE_COMMIT', record, { async: true }), 'Return a promise instead'],
  [() => on(undefined, record, { fallbackExecution: 1 }), 'fallbackExecution to be of type boolean'],
  [() => on(undefined, record, { requireTransaction: true }), 'no option "requireTransaction"'],
  [() => addTransactionalListener({}, Number, record), 'an ApplicationContext'],
])('refuses a wrong argument (%#)', (action, message) => {
  expect(thrownBy(action)).toMatchObject({ name: 'TypeError', message: expect.stringContaining(message) });
});
