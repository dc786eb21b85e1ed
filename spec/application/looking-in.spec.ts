// Names, who listens, interceptors and reports.
import { AsyncLocalStorage } from 'node:async_hooks';
import { format } from 'node:util';
import { ListenerList, LOWEST_PRECEDENCE, PRINT_EVENT_EXCEPTIONS } from 'listener-support';
import {
  ApplicationContext,
  ApplicationEvent,
  Async,
  ContextClosedEvent,
  EventListener,
  Order,
  PayloadApplicationEvent,
  withPayload,
} from 'listener-support/application';
import {
  addTransactionalListener,
  TransactionalEventListener,
  TransactionTemplate,
} from 'listener-support/transaction';
import { gate, rejectionOf, thrownBy, throwing, tick } from '../support/outcomes.js';
import { runScript } from '../support/run-script.js';

class Placed extends ApplicationEvent {
  card = 'secret';
}
class Express extends Placed {}
class Invoice {
  card = 'secret';
}
const transactions = new TransactionTemplate((work) => work('tx'));
const names = (list) => list.map(({ name }) => name);

let context;
beforeEach(() => (context = new ApplicationContext()));

describe('getApplicationListeners', () => {
  it('names each listener by its option, its method, its class or its function', () => {
    class Mailer {
      @EventListener(Placed) send() {}
      @EventListener(Placed, { name: 'named method' }) other() {}
      @TransactionalEventListener(Placed, { name: 'named later' }) later() {}
      @EventListener(Placed) #hidden() {}
      onApplicationEvent() {
        this.#hidden();
      }
    }
    context.register(new Mailer());
    context.addApplicationListener(Placed, new Mailer());
    context.addApplicationListener(Placed, function audit() {});
    context.addApplicationListener(Placed, () => {});
    context.addApplicationListener(Placed, { onApplicationEvent() {} });
    context.addApplicationListener(Placed, function audit() {}, { name: 'given' });
    addTransactionalListener(context, Placed, () => {}, { name: 'given too' });
    expect(names(context.getApplicationListeners())).toEqual([
      ...['Mailer.send', 'named method', 'named later', 'Mailer.#hidden'],
      ...['Mailer', 'audit', 'anonymous', 'anonymous', 'given', 'given too'],
    ]);
  });

  it('takes no static method called name for a name', () => {
    class Mailer {
      static name() {}
      onApplicationEvent() {}
    }
    context.addApplicationListener(Placed, new Mailer());
    expect(names(context.getApplicationListeners())).toEqual(['anonymous']);
  });

  it('gives every registration in calling order, as it was made', () => {
    class Mailer {
      @Order(1) @Async() @TransactionalEventListener(Invoice) send() {}
    }
    const [mailer, listener, selector] = [new Mailer(), () => {}, withPayload(PayloadApplicationEvent, String)];
    const subscription = context.addApplicationListener(selector, listener);
    context.register(mailer);
    expect(context.getApplicationListeners()).toStrictEqual([
      { name: 'Mailer.send', listener: mailer, selector: Invoice, order: 1, async: true, phase: 'AFTER_COMMIT' },
      { name: 'anonymous', listener, selector, order: LOWEST_PRECEDENCE, async: false, phase: undefined },
    ]);
    subscription.dispose();
    context.removeApplicationListener(mailer);
    expect(context.getApplicationListeners()).toEqual([]);
  });

  it("given an event, gives the matches and then each open ancestor's, and calls nothing", async () => {
    const closed = new ApplicationContext({ parent: context });
    const child = new ApplicationContext({ parent: closed });
    const never = jest.fn();
    const add = (to, selector, name, order = 0) =>
      to.addApplicationListener(selector, () => never(), { name, order, condition: never });
    add(context, Placed, 'root', -1);
    add(child, Express, 'second', 2);
    add(child, Placed, 'first', 1);
    add(child, Invoice, 'payload');
    add(closed, Placed, 'closed');
    await closed.close();
    expect(names(child.getApplicationListeners(new Express(1)))).toEqual(['first', 'second', 'root']);
    expect(names(child.getApplicationListeners(new Invoice()))).toEqual(['payload']);
    expect(names(child.getApplicationListeners())).toEqual(['payload', 'first', 'second']);
    expect(never).not.toHaveBeenCalled();
  });

  it('refuses a name that is no text', () => {
    expect(() => context.addApplicationListener(Placed, () => {}, { name: 1 })).toThrow(/name to be of type string/);
  });
});

describe('an interceptor', () => {
  it('runs around a synchronous listener at once, the first outermost, until it is disposed', () => {
    const heard = [];
    const trace = (name) => (call, proceed) => (heard.push(`${name} in`), proceed(), heard.push(`${name} out`));
    const first = context.addInterceptor(trace('a'));
    context.addInterceptor(trace('b'));
    context.addApplicationListener(Number, () => heard.push('listener'));
    context.publishEvent(1);
    first.dispose();
    context.publishEvent(1);
    expect(heard).toEqual(['a in', 'b in', 'listener', 'b out', 'a out', 'b in', 'listener', 'b out']);
  });

  it('sees async and transactional calls when they are made, in their async context', async () => {
    const store = new AsyncLocalStorage();
    const seen = [];
    context.addInterceptor((call, proceed) => (seen.push([call, store.getStore(), transactions.current]), proceed()));
    const [plain, later, last] = [() => {}, () => {}, () => {}];
    context.addApplicationListener(Invoice, plain);
    context.addApplicationListener(Invoice, later, { async: true });
    addTransactionalListener(context, Invoice, last);
    const event = new Invoice();
    await store.run('request', () => transactions.execute(() => context.publishEvent(event)));
    await context.whenIdle();
    const call = (listener, async, phase) => ({
      name: 'anonymous',
      listener,
      event,
      async,
      phase,
      delivery: undefined,
    });
    expect(seen).toStrictEqual([
      [call(plain, false, undefined), 'request', 'tx'],
      [call(last, false, 'AFTER_COMMIT'), 'request', undefined],
      [call(later, true, undefined), 'request', undefined],
    ]);
  });

  it('counts as the listener with what it throws, returns or leaves out', async () => {
    class Service {
      @EventListener(Number) hear(n) {
        if (n === 1) throw 'from the listener';
        return new Placed(this);
      }
    }
    const service = new Service();
    const heard = [];
    context.register(service);
    context.addApplicationListener(Placed, (event) => heard.push(event.constructor.name));
    const behaviours = {
      1: (proceed) => void heard.push(thrownBy(proceed)),
      2: throwing('from the interceptor'),
      3: () => {},
      4: async (proceed) => (await tick(), proceed(), new Express(1)),
    };
    context.addInterceptor(({ event }, proceed) => (behaviours[event] ?? ((go) => go()))(proceed));
    context.publishEvent(1);
    expect(thrownBy(() => context.publishEvent(2)).errors).toEqual(['from the interceptor']);
    context.publishEvent(3);
    await context.publishEventAsync(4);
    context.publishEvent(5);
    expect(heard).toEqual(['from the listener', 'Express', 'Placed']);
  });

  it("sees only its own context's listeners, and no call that a condition or a missing method prevents", () => {
    const child = new ApplicationContext({ parent: context });
    const seen = [];
    context.addInterceptor(({ name }) => void seen.push(name));
    child.addApplicationListener(Number, function inChild() {});
    context.addApplicationListener(Number, function inParent() {});
    context.addApplicationListener(Number, function refused() {}, { condition: () => false });
    const emptied = { onApplicationEvent() {} };
    context.addApplicationListener(Number, emptied);
    delete emptied.onApplicationEvent;
    child.publishEvent(1);
    expect(seen).toEqual(['inParent']);
  });

  it('must be a function', () => {
    expect(() => context.addInterceptor({})).toThrow(/an interceptor to be of type function/);
  });
});

describe('a report', () => {
  let print;
  const printed = () => print.mock.calls.map((args) => format(...args));
  beforeEach(() => (print = jest.spyOn(console, 'error').mockImplementation()));

  it.each([
    [new Placed(1), 'Placed'],
    [new Invoice(), 'Invoice'],
    [new (class Billed extends PayloadApplicationEvent {})(1, new Invoice()), 'Billed'],
  ])("names the listener and the event's class, and no field (%#)", async (event, type) => {
    context = new ApplicationContext({ exceptionHandler: PRINT_EVENT_EXCEPTIONS });
    context.addApplicationListener(event.constructor, throwing('now'), { name: '100%s' });
    const quiet = new ApplicationContext({ parent: context });
    quiet.addApplicationListener(event.constructor, throwing('later'), { name: 'mail', async: true });
    quiet.publishEvent(event);
    await quiet.whenIdle();
    expect(printed()).toEqual([
      `now\nlistener-support: this is the failure of the listener 100%s on ${type}.`,
      `later\nlistener-support: this is the failure of the listener mail on ${type}.`,
    ]);
  });

  it('has the name too if a handler passes the failure on, and even for what cannot be asked its class', async () => {
    const { proxy, revoke } = Proxy.revocable({}, {});
    context = new ApplicationContext({ asyncExceptionHandler: (...args) => PRINT_EVENT_EXCEPTIONS(...args) });
    context.addApplicationListener(Object, throwing('boom'), { name: 'mail', async: true });
    const members = { onApplicationEvent: () => gate().opened };
    const strict = new Proxy(members, {
      get: (_, key) => (Object.hasOwn(members, key) ? members[key] : throwing(key)()),
    });
    context.addApplicationListener(Object, strict);
    context.publishEvent(proxy);
    revoke();
    await tick().then(tick);
    await expect(context.close({ timeout: 5 })).rejects.toThrow(/sooner: anonymous on Object\.$/);
    PRINT_EVENT_EXCEPTIONS('direct', { listener: proxy, event: proxy });
    expect(printed()).toEqual([
      'boom\nlistener-support: this is the failure of the listener mail on Object.',
      'direct\nlistener-support: this is the failure of the listener anonymous on Object.',
    ]);
  });

  it("in Nest's log has the error's code and causes, and no other property", () => {
    const log = runScript(`(async () => {
      const { NestFactory } = await import('@nestjs/core');
      const { ApplicationContext } = await import('listener-support/application');
      const { ListenerSupportModule } = await import('listener-support/nest');
      const logger = { log() {}, warn() {}, error: console.log };
      const app = await NestFactory.createApplicationContext(ListenerSupportModule.forRoot(), { logger });
      const error = Object.assign(new Error('boom', { cause: new Error('root') }), { code: 'E42', token: 'secret' });
      const context = app.get(ApplicationContext);
      context.addApplicationListener(Number, () => Promise.reject(error), { name: 'mail' });
      context.publishEvent(1);
      await app.close();
    })()`).join('\n');
    expect(log).toMatch(/^The listener mail on Number failed with Error: boom.*code: E42.*Error: root/s);
    expect(log).not.toContain('secret');
  });

  it('of a list names what has a name', () => {
    const list = new ListenerList({ exceptionHandler: PRINT_EVENT_EXCEPTIONS });
    list.add(
      new (class Light {
        opened = throwing('boom');
      })(),
    );
    list.fire('opened', new Invoice());
    list.fire('opened', 'secret');
    PRINT_EVENT_EXCEPTIONS('alone');
    expect(printed()).toEqual([
      'boom\nlistener-support: this is the failure of the listener Light on Invoice.',
      'boom\nlistener-support: this is the failure of the listener Light.',
      'alone',
    ]);
  });

  it('of a timeout names each call that is running, waiting, held or awaited', async () => {
    const { open, opened } = gate();
    context.addApplicationListener(Placed, () => opened, { name: 'async', async: true });
    context.addApplicationListener(Invoice, () => opened, { name: 'promise' });
    context.addApplicationListener(Number, () => opened, { name: 'awaited' });
    context.addApplicationListener(ContextClosedEvent, async () => {}, { name: 'done' });
    addTransactionalListener(context, String, () => {}, { name: 'held' });
    for (const event of [new Placed(1), new Placed(1), new Invoice()]) context.publishEvent(event);
    const rest = [context.publishEventAsync(1), transactions.execute(() => (context.publishEvent('secret'), opened))];
    const { message } = await rejectionOf(context.close({ timeout: 5 }));
    open();
    await Promise.all(rest);
    expect(message).toMatch(/: async on Placed \(2 calls\), promise on Invoice, awaited on Number, held on String\.$/);
  });

  it.each([
    [10, /n9 on Number\.$/],
    [12, /n9 on Number, and 2 more\.$/],
  ])('of a timeout names ten listeners at most (%i)', async (count, message) => {
    for (let i = 0; i < count; i++) context.addApplicationListener(Number, () => gate().opened, { name: `n${i}` });
    context.publishEvent(1);
    await expect(context.close({ timeout: 0 })).rejects.toThrow(message);
  });
});

it('a closed context has no listeners to show', async () => {
  context.addApplicationListener(Placed, () => {});
  await context.close();
  expect(context.getApplicationListeners()).toEqual([]);
});
