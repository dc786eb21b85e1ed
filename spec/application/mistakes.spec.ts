// What compiles and would run, but is refused.
import { runInNewContext } from 'node:vm';
import { defer } from 'rxjs';
import { eventStream, nextEvent } from 'listener-support';
import {
  ApplicationContext,
  ApplicationEvent,
  Async,
  DeadEvent,
  EventListener,
  Order,
  PayloadApplicationEvent,
} from 'listener-support/application';
import { addTransactionalListener } from 'listener-support/transaction';
import { gate, rejectionOf, thrownBy, tick, tracer } from '../support/outcomes.js';

class Placed {}
class Shipped {}
class Happened extends ApplicationEvent {}
const refusal = (pattern) => expect.objectContaining({ name: 'TypeError', message: expect.stringMatching(pattern) });

let context, heard, say;
beforeEach(() => {
  context = new ApplicationContext();
  ({ heard, say } = tracer());
});

const ADDS = [
  ['a listener', (...args) => context.addApplicationListener(Placed, ...args)],
  [
    'a transactional listener',
    (listener, options) =>
      addTransactionalListener(
        context,
        Placed,
        listener,
        options instanceof AbortSignal ? options : { fallbackExecution: true, ...options },
      ),
  ],
];

describe.each(ADDS)('%s', (_, add) => {
  it('that is added twice is called once, until both adds have ended', () => {
    const [listener, view] = [say('heard'), new AbortController()];
    const [first, second] = [add(listener, { signal: view.signal }), add(listener, { async: false })];
    context.publishEvent(new Placed());
    view.abort();
    context.publishEvent(new Placed());
    expect([heard.length, first.active, second.active]).toEqual([2, false, true]);
    const third = add(listener);
    expect([context.removeApplicationListener(listener), second.active, third.active]).toEqual([true, false, false]);
  });

  it.each([{ condition: () => true }, { async: true }, { name: 'other' }, { order: 1 }, { once: true }])(
    'is refused a second add with %o',
    (options) => {
      const listener = say('heard');
      const first = add(listener);
      expect(thrownBy(() => add(listener, options))).toEqual(refusal(`another ${Object.keys(options)}`));
      first.dispose();
      expect(context.getApplicationListeners()).toEqual([]);
    },
  );

  it.each([
    [() => {}, { ordr: 1 }],
    [() => {}, new AbortController().signal],
    [Shipped, {}],
    [function* () {}, {}],
    [{ onEvent() {} }, {}],
  ])('is refused, and nothing is added (%#)', (listener, options) => {
    expect(() => add(listener, options)).toThrow(TypeError);
    expect(context.getApplicationListeners()).toEqual([]);
  });
});

it("a second add is refused if a holder's options differ", () => {
  const add = (options) => addTransactionalListener(context, Placed, tick, options);
  add({ fallbackExecution: true });
  expect(thrownBy(() => add({ fallbackExecution: false }))).toEqual(refusal(/another fallbackExecution/));
});

it('a remove refuses a Subscription and a class', () => {
  const subscription = context.addApplicationListener(Placed, tick);
  for (const wrong of [subscription, Placed]) expect(() => context.removeApplicationListener(wrong)).toThrow(TypeError);
  expect(subscription.active).toBe(true);
});

describe('a closed context', () => {
  it('refuses every add', async () => {
    class Mailer {
      @EventListener(Placed) send() {}
    }
    await context.close();
    for (const [, add] of ADDS) expect(() => add(tick)).toThrow(/is closed/);
    expect(() => context.register(new Mailer())).toThrow(/is closed/);
    expect(() => context.addInterceptor(tick)).toThrow(/is closed/);
  });

  it('has rejected nextEvent, and ended a stream after its buffer', async () => {
    const next = rejectionOf(nextEvent((listener) => context.addApplicationListener(Placed, listener)));
    const stream = eventStream((listener) => context.addApplicationListener(Number, listener));
    context.publishEvent(1);
    await context.close();
    for await (const n of stream) heard.push(n);
    expect([heard, await next]).toEqual([[1], expect.any(Error)]);
  });
});

it('a deep copy of a context is refused at use', () => {
  const copyOf = (object) => {
    const copy = Object.create(Object.getPrototypeOf(object));
    for (const key of Reflect.ownKeys(object)) copy[key] = copyOf(object[key]);
    return copy;
  };
  for (const copy of [copyOf(context), Object.create(ApplicationContext.prototype)]) {
    expect(thrownBy(() => copy.publishEvent(1))).toEqual(refusal(/copy of an ApplicationContext/));
    expect(() => copy.addApplicationListener(Number, tick)).toThrow(TypeError);
  }
});

describe('a publish', () => {
  it.each([
    [Placed, /Write new Placed/],
    [Promise.resolve(1), /Await it/],
    [runInNewContext('Promise.resolve(1)'), /Await it/],
  ])('refuses a class or a promise, even after one went in a wrapper (%#)', async (wrong, message) => {
    context.publishEvent(new PayloadApplicationEvent('source', wrong));
    expect(thrownBy(() => context.publishEvent(wrong))).toEqual(refusal(message));
    expect(await rejectionOf(context.publishEventAsync(wrong))).toEqual(refusal(message));
    expect(() => context.getApplicationListeners(wrong)).toThrow(message);
  });

  it.each([{}, Object.create(null), runInNewContext('({})')])('refuses an unheard plain object (%#)', (object) => {
    for (let i = 0; i < 2; i++) expect(thrownBy(() => context.publishEvent(object))).toEqual(refusal(/plain object/));
  });

  it.each([Object, ApplicationEvent, DeadEvent])('takes a plain object if an ancestor listens for %p', (selector) => {
    context.addApplicationListener(selector, say('heard'));
    new ApplicationContext({ parent: context }).publishEvent({});
    expect(heard).toEqual(['heard']);
  });
});

it('register refuses a stray @Order or @Async, and a generator, and adds no other method', () => {
  class Base {
    @EventListener(Placed) hear() {}
  }
  class Ordered extends Base {
    @Order(1) stray() {}
  }
  class Later extends Base {
    @Async() stray() {}
  }
  class Lazy extends Base {
    @EventListener(Placed) *stray() {}
  }
  for (const Type of [Ordered, Later, Lazy])
    expect(thrownBy(() => context.register(new Type()))).toEqual(refusal(/stray/));
  expect(context.getApplicationListeners()).toEqual([]);
});

describe('a listener has failed', () => {
  const started = jest.fn();
  const steps = function* () {
    yield started();
  };

  it.each([
    [() => defer(started), /an Observable.* lastValueFrom/],
    [async () => defer(started), /an Observable/],
    [() => steps(), /a generator.* async function/],
  ])('if it returns what nobody runs, even under an interceptor that drops that (%#)', async (listener, message) => {
    context.addApplicationListener(Placed, listener);
    context.addApplicationListener(Placed, () => ({ subscribe() {}, next() {} }));
    for (let i = 0; i < 3; i++) {
      if (i === 2) context.addInterceptor((_, proceed) => void proceed());
      expect((await rejectionOf(context.publishEventAsync(new Placed()))).errors).toEqual([refusal(message)]);
    }
    expect(started).not.toHaveBeenCalled();
  });

  it('if it is a method that returns a payload with listeners, or a class of event', () => {
    let reply;
    class Stock {
      @EventListener(Placed) hear(event) {
        return reply(event);
      }
    }
    context.register(new Stock());
    context.addApplicationListener(Shipped, say('shipped'));
    context.addApplicationListener(Happened, say('happened'));
    context.addApplicationListener(Object, () => {});
    for (reply of [(event) => event, () => new Date(), () => ({})]) context.publishEvent(new Placed());
    reply = () => [new Shipped(), Happened, new Happened('source')];
    const { errors } = thrownBy(() => context.publishEvent(new Placed()));
    expect(errors).toEqual([refusal(/Stock.hear has returned an instance of Shipped/), refusal(/new Happened/)]);
    expect(heard).toEqual(['happened']);
  });
});

describe.each(['close', 'whenIdle'])('%s() in a listener', (method) => {
  const waits = [() => context[method](), async () => void (await context[method]())];

  it.each(waits.flatMap((wait) => [{}, { async: true }].map((options) => [wait, options])))(
    'cannot be waited for (%#)',
    async (wait, options) => {
      context = new ApplicationContext({ exceptionHandler: (error) => heard.push(error) });
      // The first publish finds the route, which the second takes.
      context.addApplicationListener(Number, (n) => n === 2 && wait(), options);
      for (const n of [1, 2]) context.publishEvent(n);
      await context.whenIdle();
      expect(heard).toEqual([refusal(`cannot wait for ${method}`)]);
    },
  );

  it('may be dropped, and then still waits for that listener', async () => {
    const { open, opened } = gate();
    context.addApplicationListener(Number, () => (void context[method](), opened.then(say('listener'))));
    context.publishEvent(1);
    const ended = context[method]().then(say('ended'));
    await tick().then(open);
    await ended;
    expect(heard).toEqual(['listener', 'ended']);
  });

  it('may be passed out of a listener that has ended, and may be that of another context', async () => {
    let passed;
    context.addApplicationListener(Number, () => new ApplicationContext()[method]().then(say('other')));
    context.addApplicationListener(Number, async () => void (passed = context[method]().then(say('own'))));
    await context.publishEventAsync(1);
    await passed;
    expect(heard).toEqual(['other', 'own']);
  });
});

it('register and addInterceptor refuse options, which they would ignore', () => {
  class Service {
    @EventListener(Placed) on() {}
  }
  expect(() => [new Service()].forEach(context.register, new ApplicationContext())).not.toThrow();
  expect(() => context.register(new Service(), { once: true })).toThrow(refusal(/^register has no options/));
  expect(() => context.addInterceptor(say('around'), { once: true })).toThrow(
    refusal(/^addInterceptor has no options/),
  );
  expect(context.getApplicationListeners()).toEqual([]);
});

it.each([null, undefined])('%s is refused as the payload of a PayloadApplicationEvent', (payload) => {
  expect(() => new PayloadApplicationEvent('source', payload)).toThrow(refusal(/an event or a payload/));
});

it('an unheard array is refused, unless it has a class of its own', () => {
  class Batch extends Array {}
  expect(() => context.publishEvent([1])).toThrow(refusal(/^A plain object or an array/));
  expect(() => context.publishEvent(Batch.of(1))).not.toThrow();
});

it('a listener cannot wait for whenIdle() behind a thenable either', async () => {
  context.addApplicationListener(Placed, () => {
    const idle = context.whenIdle();
    return { then: (resolve, reject) => idle.then(resolve, reject) };
  });
  expect((await rejectionOf(context.publishEventAsync(new Placed()))).errors).toEqual([
    refusal(/cannot wait for whenIdle/),
  ]);
});
