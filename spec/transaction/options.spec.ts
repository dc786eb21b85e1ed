import { AsyncLocalStorage } from 'node:async_hooks';
import { runInThisContext } from 'node:vm';
import { SUPPRESS_EVENT_EXCEPTIONS } from 'listener-support';
import { ApplicationContext, ApplicationEvent } from 'listener-support/application';
import { addTransactionalListener, TransactionTemplate } from 'listener-support/transaction';
import { rejectionOf, thrownBy, throwing, tick } from '../support/outcomes.js';
import { fixture } from './fixture.js';

const SERIALIZABLE = { isolation: 'SERIALIZABLE' };

describe('isolation', () => {
  const make = () => {
    const begin = jest.fn((work, options) => work({ ...options }));
    return { begin, transactions: new TransactionTemplate(begin, { savepoint: (tx, work) => work(tx) }) };
  };

  it('reaches begin only if it is asked for', async () => {
    const { begin, transactions } = make();
    await transactions.execute(() => {}, SERIALIZABLE);
    await transactions.execute(() => {});
    expect(begin.mock.calls.map((args) => args.slice(1))).toEqual([[SERIALIZABLE], []]);
  });

  it('needs a second parameter of begin, which may have a default', async () => {
    const run = (begin) => new TransactionTemplate(begin).execute((tx) => tx, SERIALIZABLE);
    expect(await run((work, { isolation } = {}) => work(isolation))).toBe('SERIALIZABLE');
    expect(await rejectionOf(run((work) => work(1, 2)))).toMatchObject({
      name: 'TypeError',
      message: expect.stringContaining('would ignore the isolation'),
    });
  });

  const defaulted = (work, { isolation } = {}) => work(isolation);
  it.each([
    ['bound', defaulted.bind(null)],
    ['mocked', jest.fn(defaulted)],
    ['one that changes it', (work, options = {}) => ((options.isolation += ''), work(options.isolation))],
    ['behind a proxy', new Proxy(defaulted, {})],
    ['written with a rest parameter', (...args) => defaulted(...args)],
    ['one that reads it after an await', async (work, options = {}) => (await tick(), work(options.isolation))],
  ])('accepts a begin that reads it: %s', async (_, begin) => {
    expect(await new TransactionTemplate(begin).execute((tx) => tx, SERIALIZABLE)).toBe('SERIALIZABLE');
  });

  it('runs no work in a begin that has not read it, and has that begin roll back', async () => {
    const trace = [];
    const begin = (work, options = {}) =>
      work(options).catch((error) => (trace.push('rollback'), Promise.reject(error)));
    const error = await rejectionOf(new TransactionTemplate(begin).execute(() => trace.push('work'), SERIALIZABLE));
    expect([error.name, trace]).toEqual(['TypeError', ['rollback']]);
  });

  // As text, so that neither the compiler nor the formatter changes how they are written.
  it.each([
    ['async function begin(work, options = {}) { return work(options.isolation); }', 'SERIALIZABLE'],
    ['( work , options = {} ) => work(options.isolation)', 'SERIALIZABLE'],
    ['(w,o={})=>w(o.isolation)', 'SERIALIZABLE'],
    ['((work, options) => work(options.isolation)).bind(null)', 'SERIALIZABLE'],
    ['(work, options) => work(1)', 'TypeError'],
    ['(work, ) => work(1)', 'TypeError'],
    ['(work)=>work(1,2)', 'TypeError'],
  ])('finds that parameter however begin is written: %s', async (source, expected) => {
    const transactions = new TransactionTemplate(runInThisContext(`(${source})`));
    expect(await transactions.execute((tx) => tx, SERIALIZABLE).catch(({ name }) => name)).toBe(expected);
  });

  it.each(['READ UNCOMMITTED', 'READ COMMITTED', 'REPEATABLE READ', 'SERIALIZABLE'])(
    'may be %s, without a warning',
    async (isolation) => {
      const warn = jest.spyOn(console, 'warn').mockImplementation();
      expect([await make().transactions.execute((tx) => tx, { isolation }), warn.mock.calls]).toEqual([
        { isolation },
        [],
      ]);
    },
  );

  it.each(['REQUIRED', 'NESTED'])('joins, with %s, only a transaction that asked for the same', async (propagation) => {
    const { transactions } = make();
    const inner = (options) => transactions.execute(() => 'ran', { propagation, ...options }).catch(String);
    const within = (outer, options) => transactions.execute(() => inner(options), outer);
    expect([
      await within(SERIALIZABLE, SERIALIZABLE),
      await within(SERIALIZABLE, {}),
      await within({}, { ...SERIALIZABLE, propagation: 'REQUIRES_NEW' }),
      await within({}, SERIALIZABLE),
      await within({ isolation: 'READ COMMITTED' }, SERIALIZABLE),
      await inner({ isolation: 'serializable; drop table orders' }),
    ]).toEqual([
      ...['ran', 'ran', 'ran'],
      expect.stringMatching(/^TypeError.*SERIALIZABLE cannot join .* none.*REQUIRES_NEW/),
      expect.stringMatching(/^TypeError.*cannot join .* READ COMMITTED/),
      expect.stringMatching(/^TypeError: Expected isolation to be one of READ UNCOMMITTED/),
    ]);
  });
});

describe('outside', () => {
  const library = new AsyncLocalStorage();
  const make = (outside) =>
    new TransactionTemplate((work) => library.run(`in ${library.getStore()}`, work, 'tx'), { outside });
  const leave = (action) => library.run('none', action);

  it.each([leave, async (action) => leave(action), (action) => void leave(action)])(
    'surrounds the later phases, async listeners and new transactions, and nothing else (%#)',
    async (outside) => {
      const { heard, context, on, publish } = fixture();
      const transactions = make(outside);
      const look = (name) => () => void heard.push(`${name}: ${library.getStore()}`);
      context.addApplicationListener(Number, look('plain'));
      context.addApplicationListener(Number, look('async'), { async: true });
      on('BEFORE_COMMIT', look('before'));
      on('AFTER_COMMIT', () => Promise.resolve().then(look('after')));
      let late;
      await transactions.execute(async () => {
        await transactions.execute(look('new'), { propagation: 'REQUIRES_NEW' });
        publish(1);
        late = tick().then(() => transactions.execute(look('late')));
      });
      await Promise.all([late, context.whenIdle()]);
      expect(heard).toEqual([
        'new: in none',
        'plain: in undefined',
        'before: in undefined',
        'after: none',
        'async: none',
        'late: in none',
      ]);
    },
  );

  it('may run its action later, if it returns a promise', async () => {
    const { heard, uncaught, on, publish } = fixture();
    on('AFTER_COMMIT', () => heard.push(library.getStore()));
    await make((action) => tick().then(() => leave(action))).execute(() => publish(1));
    expect([heard, uncaught]).toEqual([['none'], []]);
  });

  it("is applied for an outer template's transaction too", async () => {
    const { heard, transactions, on, publish } = fixture();
    on('AFTER_COMMIT', () => heard.push(library.getStore()));
    await make(leave).execute(() => transactions.execute(() => publish(1)));
    expect(heard).toEqual(['commit tx 1', 'none']);
  });

  it.each([
    [throwing(new Error('broken')), /broken/],
    [() => {}, /outside returned without having run its action/],
  ])('that fails is reported for each call, and leaves nothing pending (%#)', async (outside, message) => {
    const { uncaught, context, on, publish } = fixture();
    on('AFTER_COMMIT', () => {});
    context.addApplicationListener(Number, () => {}, { async: true });
    await make(outside).execute(() => publish(1));
    await context.whenIdle();
    expect(uncaught.map(([error]) => error.message)).toEqual([message, message].map(expect.stringMatching));
  });
});

describe('by default, a listener with a phase', () => {
  it('fails a publish outside any transaction before anybody hears it, whatever the handler', async () => {
    const { heard, context, transactions, on, publish } = fixture({ exceptionHandler: SUPPRESS_EVENT_EXCEPTIONS });
    context.addApplicationListener(Number, (n) => heard.push(`plain ${n}`));
    on('AFTER_COMMIT', (n) => heard.push(n), { condition: (n) => n > 0 });
    const message = /^Number was published outside any transaction of a TransactionTemplate/;
    expect(thrownBy(() => publish(1)).message).toMatch(message);
    expect((await rejectionOf(new ApplicationContext({ parent: context }).publishEventAsync(2))).message).toMatch(
      message,
    );
    publish(0);
    let late;
    await transactions.execute(() => void (publish(3), (late = rejectionOf(tick().then(() => publish(4))))));
    expect((await late).message).toMatch(message);
    expect(heard).toEqual(['plain 0', 'plain 3', 'commit tx 1', 3]);
  });

  it("takes begin's own code to be outside, where other listeners hear a publish as usual", async () => {
    const { heard, uncaught, context, on, publish } = fixture();
    on('AFTER_COMMIT', () => {});
    context.addApplicationListener(String, (text) => void heard.push(text), { async: true });
    const begin = (work) => {
      heard.push(thrownBy(() => publish(1)).message);
      context.publishEvent('begins');
      return work('tx');
    };
    await new TransactionTemplate(begin).execute(() => {});
    await context.whenIdle();
    expect([heard, uncaught]).toEqual([[expect.stringContaining('outside any transaction'), 'begins'], []]);
  });

  it('names the class of an event', () => {
    class Placed extends ApplicationEvent {}
    const context = new ApplicationContext();
    addTransactionalListener(context, Placed, () => {}, { phase: 'AFTER_ROLLBACK' });
    expect(() => context.publishEvent(new Placed('shop'))).toThrow(/^Placed was published/);
  });
});
