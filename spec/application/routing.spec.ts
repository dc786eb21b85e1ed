import { EventCycleError, FAIL_FAST } from 'listener-support';
import {
  ApplicationContext,
  ApplicationContextEvent,
  ApplicationEvent,
  PayloadApplicationEvent,
  withPayload,
} from 'listener-support/application';
import { collectGarbage } from '../support/collect-garbage.js';
import { rejectionOf, thrownBy, throwing, tracer } from '../support/outcomes.js';

class Base extends ApplicationEvent {}
class Sub extends Base {}
class User {}
class Admin extends User {}
class Created extends PayloadApplicationEvent {}
class Imported extends Created {}

let context, heard, say;
beforeEach(() => {
  context = new ApplicationContext();
  ({ heard, say } = tracer());
});

describe('a selector', () => {
  const selectors = {
    ApplicationEvent,
    Base,
    Sub,
    PayloadApplicationEvent,
    Object,
    User,
    Admin,
    String,
    Number,
    Boolean,
    'Created<User>': withPayload(Created, User),
    'Imported<User>': withPayload(Imported, User),
    'Created<String>': withPayload(Created, String),
  };
  const ANY_PAYLOAD = 'ApplicationEvent PayloadApplicationEvent Object';

  it.each([
    [new Base('s'), 'ApplicationEvent Base'],
    [new Sub('s'), 'ApplicationEvent Base Sub'],
    [new Admin(), `${ANY_PAYLOAD} User Admin`],
    ['', `${ANY_PAYLOAD} String`],
    [0, `${ANY_PAYLOAD} Number`],
    [false, `${ANY_PAYLOAD} Boolean`],
    [Object.create(null), 'ApplicationEvent PayloadApplicationEvent'],
    [new Created('s', new User()), `${ANY_PAYLOAD} User Created<User>`],
    [new Imported('s', new Admin()), `${ANY_PAYLOAD} User Admin Created<User> Imported<User>`],
    [new Imported('s', 'text'), `${ANY_PAYLOAD} String Created<String>`],
  ])('matches by class, in order of adding (%#)', (value, expected) => {
    for (const [name, selector] of Object.entries(selectors)) context.addApplicationListener(selector, say(name));
    context.publishEvent(value);
    expect(heard.join(' ')).toBe(expected);
  });

  it('of a payload class gets the payload, and the others the event', () => {
    jest.spyOn(Date, 'now').mockReturnValue(42);
    const user = new User();
    for (const selector of [User, withPayload(PayloadApplicationEvent, User)]) {
      context.addApplicationListener(selector, { onApplicationEvent: (argument) => heard.push(argument) });
    }
    context.publishEvent(user);
    expect(heard[0]).toBe(user);
    expect(heard[1].getPayload()).toBe(user);
    expect(heard[1].getSource()).toBe(context);
    expect(heard[1].getTimestamp()).toBe(42);
  });

  it('does not go by name', () => {
    context.addApplicationListener(class User {}, say('namesake'));
    context.publishEvent(new User());
    expect(heard).toEqual([]);
  });
});

describe('a listener', () => {
  it('runs in its order across all selectors', () => {
    context.addApplicationListener(User, say('default'));
    context.addApplicationListener(ApplicationEvent, say('2'), { order: 2 });
    context.addApplicationListener(withPayload(Created, User), say('1'), { order: 1 });
    context.addApplicationListener(Admin, say('2, later'), { order: 2 });
    context.publishEvent(new Created('s', new Admin()));
    expect(heard).toEqual(['1', '2', '2, later', 'default']);
  });

  it('is registered once for each selector, and removed from all', () => {
    const listener = say('heard');
    const first = context.addApplicationListener(withPayload(Created, User), listener);
    context.addApplicationListener(withPayload(Created, User), listener);
    context.addApplicationListener(User, listener);
    context.publishEvent(new Created('s', new User()));
    expect([context.removeApplicationListener(listener), context.removeApplicationListener(listener)]).toEqual([
      true,
      false,
    ]);
    context.publishEvent(new Created('s', new User()));
    expect([heard, first.active, context.removeApplicationListener({})]).toEqual([['heard', 'heard'], false, false]);
  });

  it('does not use up once on a false condition', () => {
    context.addApplicationListener(Number, (n) => heard.push(n), { once: true, condition: (n) => n > 1 });
    for (const n of [1, 2, 3]) context.publishEvent(n);
    expect(heard).toEqual([2]);
  });

  it('is not asked for its condition once a nested publish has used it up', () => {
    context.addApplicationListener(Number, (n) => n === 1 && context.publishEvent(2));
    context.addApplicationListener(Number, say('called'), { once: true, condition: (n) => heard.push(n) });
    context.publishEvent(1);
    expect(heard).toEqual([2, 'called']);
  });

  it('fails alone if its condition throws or returns a promise', () => {
    context.addApplicationListener(Number, say('first'), { condition: throwing('condition') });
    context.addApplicationListener(Number, say('second'), { condition: async () => false });
    context.addApplicationListener(Number, say('third'));
    expect(thrownBy(() => context.publishEvent(1)).errors).toEqual(['condition', expect.any(TypeError)]);
    expect(heard).toEqual(['third']);
  });

  it('publishes nothing by returning an event', async () => {
    context.addApplicationListener(Base, (event) => (heard.push('heard'), event));
    context.addApplicationListener(Base, { onApplicationEvent: async (event) => event });
    context.publishEvent(new Base('s'));
    await context.whenIdle();
    expect(heard).toEqual(['heard']);
  });

  it('may be weak', async () => {
    const subscription = context.addApplicationListener(Base, { onApplicationEvent() {} }, { weak: true });
    context.publishEvent(new Base('s'));
    await collectGarbage();
    context.publishEvent(new Base('s'));
    expect(subscription.active).toBe(false);
  });

  it('ends a cycle', () => {
    for (let i = 0; i < 2; i++) context.addApplicationListener(Number, (n) => context.publishEvent(n));
    expect(() => context.publishEvent(1)).toThrow(EventCycleError);
  });
});

it('gives a listener of ApplicationEvent the time of the publish, however long the listeners before it took', () => {
  const [clock, events] = [{ now: 5 }, []];
  jest.spyOn(Date, 'now').mockImplementation(() => clock.now);
  context.addApplicationListener(Number, () => void (clock.now += 10));
  context.addApplicationListener(ApplicationEvent, (event) => events.push(event.timestamp));
  for (const n of [1, 2]) context.publishEvent(n);
  expect(events).toEqual([5, 15]);
});

describe.each(['publishEvent', 'publishEventAsync'])('%s with parents', (method) => {
  const publish = async (child) => child[method]('event');

  it("goes on under each parent's handler, and passes over one that is closed", async () => {
    const top = new ApplicationContext({
      exceptionHandler: (error, { event }) => heard.push(`${error} ${event.payload}`),
    });
    const middle = new ApplicationContext({ parent: top });
    const child = new ApplicationContext({ parent: middle });
    for (const [name, each] of Object.entries({ top, middle, child }))
      each.addApplicationListener(String, throwing(name));

    expect((await rejectionOf(publish(child))).errors).toEqual(['child', 'middle']);
    await middle.close();
    expect((await rejectionOf(publish(child))).errors).toEqual(['child']);
    expect(heard).toEqual(['top event', 'top event']);
  });

  it("keeps the child's failures when a parent fails fast", async () => {
    const parent = new ApplicationContext({ exceptionHandler: FAIL_FAST });
    const child = new ApplicationContext({ parent });
    child.addApplicationListener(String, throwing('child'));
    parent.addApplicationListener(String, throwing('parent'));
    parent.addApplicationListener(String, say('after'));
    expect([(await rejectionOf(publish(child))).errors, heard]).toEqual([['child', 'parent'], []]);
    await Promise.all([child.whenIdle(), parent.whenIdle()]);
  });
});

it('publishes its lifecycle, frozen and behind a proxy too', async () => {
  const proxy = new Proxy(Object.freeze(context), {});
  context.addApplicationListener(ApplicationContextEvent, (event) => {
    heard.push(`${event.constructor.name} ${event.getApplicationContext() === proxy}`);
  });
  for (const step of ['refresh', 'start', 'stop', 'close']) await proxy[step]();
  expect(heard).toEqual(['Refreshed', 'Started', 'Stopped', 'Closed'].map((step) => `Context${step}Event true`));
});

it.each([
  [() => context.addApplicationListener('User', {}), 'a class to listen for'],
  [() => context.addApplicationListener(null, {}), 'a class to listen for'],
  [() => context.addApplicationListener(() => {}), 'a class to listen for'],
  [() => context.addApplicationListener(new User(), {}), 'a class to listen for'],
  [() => context.addApplicationListener(User, null), 'a listener function or object'],
  [() => context.addApplicationListener(User, {}, { condition: '#id > 1' }), 'condition to be of type function'],
  [() => context.addApplicationListener(User, {}, { order: NaN }), 'order to be of type number'],
  [() => context.addApplicationListener(User, {}, { async: 1 }), 'async to be of type boolean'],
  [() => context.removeApplicationListener(null), 'a listener function or object'],
  [() => context.register(null), 'a constructed object with an @EventListener method'],
  [() => context.publishEvent(undefined), 'an event or a payload'],
  [() => withPayload(Base, User), 'a class that extends PayloadApplicationEvent'],
  [() => withPayload(Created, undefined), 'a class to listen for'],
  [() => new ApplicationContext({ parent: {} }), 'parent to be an ApplicationContext'],
  [() => new ApplicationContext({ taskExecutor: () => {} }), 'taskExecutor to have an execute method'],
  [() => new ApplicationContext({ taskExecutor: null }), 'taskExecutor to have an execute method'],
  [() => new ApplicationContext({ maxPending: 0 }), 'maxPending to be a positive integer or Infinity'],
  [() => new ApplicationContext({ async: 1 }), 'async to be of type boolean'],
  [() => new ApplicationContext({ queueNested: 1 }), 'queueNested to be of type boolean'],
  [() => new ApplicationContext({ skipRemoved: 1 }), 'skipRemoved to be of type boolean'],
  [() => new ApplicationContext({ exceptionHandler: null }), 'exceptionHandler to be of type function'],
  [() => new ApplicationContext({ asyncExceptionHandler: 1 }), 'asyncExceptionHandler to be of type function'],
])('refuses a wrong argument (%#)', (action, expected) => {
  expect(action).toThrow(TypeError);
  expect(action).toThrow(`Expected ${expected}, but got `);
});

it('a condition need only be truthy or falsy', () => {
  context.addApplicationListener(Number, (n) => heard.push(n), { condition: (n) => n });
  for (const n of [0, 1]) context.publishEvent(n);
  expect(heard).toEqual([1]);
});

it('a payload without a prototype matches no class of payload', () => {
  context.addApplicationListener(withPayload(Created, User), say('user'));
  context.addApplicationListener(Created, say('created'));
  context.publishEvent(new Created('source', Object.create(null)));
  expect(heard).toEqual(['created']);
});

it('stays right for a program that makes a class for each event', () => {
  const subscription = context.addApplicationListener(User, say('heard'));
  context.publishEvent(new User());
  for (let i = 0; i < 10_001; i++) context.publishEvent(new (class extends User {})());
  subscription.dispose();
  context.publishEvent(new User());
  expect(heard).toHaveLength(10_002);
});
