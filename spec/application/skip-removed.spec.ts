import { ApplicationContext, Async, EventListener } from 'listener-support/application';
import { addTransactionalListener, TransactionTemplate } from 'listener-support/transaction';
import { tracer } from '../support/outcomes.js';

const transactions = new TransactionTemplate((work) => work('tx'));

describe.each([
  [false, ['heard']],
  [true, []],
])('with skipRemoved: %s', (skipRemoved, expected) => {
  it.each([
    ['its turn', (context, listener) => context.addApplicationListener(Number, listener)],
    ['the executor', (context, listener) => context.addApplicationListener(Number, listener, { async: true })],
    ['a phase', (context, listener) => addTransactionalListener(context, Number, listener)],
    ['a phase, once', (context, listener) => addTransactionalListener(context, Number, listener, { once: true })],
    [
      'the executor, as a method',
      (context, listener) =>
        context.register(
          new (class {
            @Async() @EventListener(Number) hear() {
              listener();
            }
          })(),
        ),
    ],
  ])('a listener is removed while its call waits for %s', async (when, add) => {
    const { heard, say } = tracer();
    const context = new ApplicationContext({ skipRemoved, maxPending: 1 });
    const subscription = add(context, say('heard'));
    context.addApplicationListener(Number, subscription.dispose, { order: when === 'its turn' ? 0 : Infinity });
    await transactions.execute(() => context.publishEvent(1));
    await context.whenIdle();
    expect(heard).toEqual(expected);
  });

  it('a once listener gets its one call', async () => {
    const { heard, say } = tracer();
    const context = new ApplicationContext({ skipRemoved });
    context.addApplicationListener(Number, say('plain'), { once: true });
    addTransactionalListener(context, Number, say('held'), { once: true });
    context.addApplicationListener(Number, say('async'), { once: true, async: true });
    addTransactionalListener(context, Number, say('both'), { once: true, async: true });
    await transactions.execute(() => [1, 2].forEach((n) => context.publishEvent(n)));
    await context.whenIdle();
    expect(heard).toEqual(['plain', 'held', 'async', 'both']);
  });
});
