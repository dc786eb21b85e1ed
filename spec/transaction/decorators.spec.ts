// jest.config.js runs this file twice: with standard decorators and with experimentalDecorators.
import { ApplicationEvent, Async, EventListener, Order } from 'listener-support/application';
import { TransactionalEventListener } from 'listener-support/transaction';
import { fixture } from './fixture.js';

let heard, context, transactions, publish;
beforeEach(() => void ({ heard, context, transactions, publish } = fixture()));

it('works with @Order, @Async and a condition, and publishes what the method returns', async () => {
  class Sent extends ApplicationEvent {}
  class Service {
    @Async()
    @Order(0)
    @TransactionalEventListener(Number)
    mail(n) {
      return new Sent(`mail ${n}`);
    }
    @TransactionalEventListener(Number, { condition: (n) => n === 2 })
    last(n) {
      heard.push(`last ${n}`);
    }
    @TransactionalEventListener(Number)
    @Order(1)
    first(n) {
      heard.push(`first ${n}`);
    }
  }
  context.register(new Service());
  context.addApplicationListener(Sent, ({ source }) => heard.push(source));
  await transactions.execute(() => [1, 2].forEach(publish));
  await context.whenIdle();
  expect(heard).toEqual(['commit tx 1', 'first 1', 'first 2', 'last 2', 'mail 1', 'mail 2']);
});

it('runs a method once in each of its phases', async () => {
  class Service {
    @TransactionalEventListener(Number)
    @EventListener(Number)
    @TransactionalEventListener(Number, { phase: 'BEFORE_COMMIT' })
    @TransactionalEventListener(Object)
    hear(n) {
      heard.push(n);
    }
  }
  const service = new Service();
  context.register(service);
  await transactions.execute(() => publish(1));
  context.removeApplicationListener(service);
  publish(2);
  expect(heard).toEqual([1, 1, 'commit tx 1', 1]);
});

it('refuses an async BEFORE_COMMIT method, and then registers no other', () => {
  class Service {
    @EventListener(Number)
    hear(n) {
      heard.push(n);
    }
    @Async()
    @TransactionalEventListener(Number, { phase: 'BEFORE_COMMIT' })
    check() {}
  }
  expect(() => context.register(new Service())).toThrow(/BEFORE_COMMIT listener cannot be async/);
  publish(1);
  expect(heard).toEqual([]);
});

it('refuses wrong options and a static method', () => {
  expect(() => TransactionalEventListener(Number, { phase: 'LATER' })).toThrow(TypeError);
  expect(() => TransactionalEventListener(Number, { condition: '#id > 1' })).toThrow(
    'condition to be of type function',
  );
  expect(() => {
    class Static {
      @TransactionalEventListener(Number)
      static hear() {}
    }
    return Static;
  }).toThrow('@TransactionalEventListener decorates instance methods only');
});
