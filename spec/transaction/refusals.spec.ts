// What no listener could be told the truth about, and what could never end.
import { ApplicationContext, ContextStartedEvent, DeadEvent } from 'listener-support/application';
import { addTransactionalListener, TransactionTemplate } from 'listener-support/transaction';
import { gate, rejectionOf, thrownBy, throwing, tick } from '../support/outcomes.js';
import { fixture, slowDatabase } from './fixture.js';

describe('a publish of code that has outlived its work', () => {
  const [OUTSIDE, FAILED] = [
    /^Number was published outside any transaction.*already returned\. Await this code/,
    /^Number .* which did not commit/,
  ];
  const HEARD = ['BEFORE_COMMIT 1', 'AFTER_COMMIT 1', 'AFTER_COMPLETION 1'];
  describe.each([
    ['after the end', () => tick()],
    ['during the end', (opened) => opened],
  ])('%s', (when, wait) => {
    it.each([
      ['commit', undefined, OUTSIDE, []],
      ['commit', true, /^$/, HEARD],
      ['commit', false, /^$/, []],
      ['rollback', undefined, FAILED, []],
      ['rollback', true, FAILED, []],
      ['rollback', false, /^$/, []],
    ])('of a %s, with fallbackExecution: %s', async (end, fallbackExecution, message, expected) => {
      const { heard, context, tracePhases } = fixture();
      const { open, opened } = gate();
      const { transactions } = slowDatabase(() => when === 'during the end' && (open(), tick()));
      tracePhases({ fallbackExecution });
      let late;
      const work = () => {
        late = wait(opened)
          .then(() => (context.publishEvent(1), ''))
          .catch((error) => error.message);
        if (end === 'rollback') throw 'no';
      };
      await transactions.execute(work).catch(() => {});
      expect([await late, heard]).toEqual([expect.stringMatching(message), expected]);
      await context.close({ timeout: 0 });
    });
  });

  it('throws if its savepoint has rolled back', async () => {
    const { transactions, on, publish } = fixture();
    on('AFTER_COMMIT', () => {});
    let late;
    const part = () => throwing('no')((late = rejectionOf(tick().then(() => publish(1)))));
    await transactions.execute(() => transactions.execute(part, { propagation: 'NESTED' }).catch(() => late));
    expect((await late).message).toMatch(FAILED);
  });
});

it("refuses none of a context's own events", () => {
  const { heard, context } = fixture();
  for (const type of [ContextStartedEvent, DeadEvent]) addTransactionalListener(context, type, () => heard.push(type));
  context.start();
  context.publishEvent(1);
  expect(heard).toEqual([ContextStartedEvent, DeadEvent]);
  addTransactionalListener(context, Number, () => {});
  expect(thrownBy(() => context.publishEvent(1)).message).toMatch(
    /Write and publish in the work.*Replace.*if there is one.*execute.*clsTransactions.*fallbackExec/,
  );
});

describe("a listener's promise under publishEvent in the work", () => {
  const REFUSAL = /^The listener audit .*await publishEventAsync.*a phase.*async: true/;

  it.each([
    ['pending', tick],
    ['never settled', () => new Promise(() => {})],
    ['rejected', async () => throwing('no')()],
    ['a thenable', () => ({ then: (resolve) => setImmediate(resolve) })],
  ])('rolls back if it is %s', async (_, listener) => {
    for (const isPlain of [true, false]) {
      const { heard, context, transactions } = fixture();
      const audit = () => listener();
      context.addApplicationListener(Number, audit);
      const publisher = isPlain ? context : new ApplicationContext({ parent: context });
      const error = await rejectionOf(transactions.execute(() => publisher.publishEvent(1)));
      expect([error.name, error.message, heard]).toEqual([
        'TypeError',
        expect.stringMatching(REFUSAL),
        ['rollback tx 1'],
      ]);
    }
  });

  it("rolls back if it is an interceptor's, or is caused by a BEFORE_COMMIT listener", async () => {
    const { context, transactions, on, publish } = fixture();
    const audit = async () => {};
    context.addApplicationListener(String, audit);
    on('BEFORE_COMMIT', () => context.publishEvent('text'));
    await transactions.execute(() => publish(1));
    context.addInterceptor((call, proceed) => (call.phase ? proceed() : Promise.resolve(proceed()).then(tick)));
    expect((await rejectionOf(transactions.execute(() => publish(1)))).message).toMatch(REFUSAL);
  });

  it('commits with each remedy', async () => {
    const { heard, context, transactions, on, publish } = fixture();
    context.addApplicationListener(String, () => tick());
    context.addApplicationListener(Number, () => tick(), { async: true });
    for (const phase of ['BEFORE_COMMIT', 'AFTER_COMMIT']) on(phase, () => tick());
    on('AFTER_COMPLETION', () => context.publishEvent('outside'));
    await transactions.execute(() => (publish(1), context.publishEventAsync('awaited')));
    expect(heard).toEqual(['commit tx 1']);
  });
});

describe.each(['whenIdle', 'close'])('%s', (method) => {
  it.each(['the work', 'BEFORE_COMMIT', 'AFTER_COMMIT', 'AFTER_COMPLETION'])('rejects in %s', async (place) => {
    const { heard, context, transactions, on, publish } = fixture();
    const wait = async () => void heard.push(String(await tick().then(() => rejectionOf(context[method]()))));
    on(place === 'the work' ? 'AFTER_COMMIT' : place, place === 'the work' ? () => {} : wait);
    await transactions.execute(() => (publish(1), place === 'the work' && wait()));
    expect(heard).toContainEqual(expect.stringMatching(`^TypeError: The work .* cannot wait for ${method}`));
  });

  it('resolves in code that has outlived the work or a phase', async () => {
    const { context, transactions, on, publish } = fixture();
    const late = [];
    const waitLater = () => void late.push(tick().then(() => context[method]()));
    on('AFTER_COMMIT', waitLater);
    await transactions.execute(() => (publish(1), waitLater()));
    expect(await Promise.all(late)).toEqual([undefined, undefined]);
  });
});

it('commits beside an async function that has already ended, also behind interceptors that only pass it on', async () => {
  const context = new ApplicationContext();
  for (let i = 0; i < 2; i++) context.addInterceptor((_, proceed) => proceed());
  context.addApplicationListener(Number, async () => {});
  const transactions = new TransactionTemplate((work) => work('tx'));
  await expect(transactions.execute(() => (context.publishEvent(1), 'committed'))).resolves.toBe('committed');
});
