// jest.config.js runs this file twice: with standard decorators and with experimentalDecorators.
import { EventCycleError, FAIL_FAST } from 'listener-support';
import { ApplicationContext, ApplicationEvent, Async, EventListener, Order } from 'listener-support/application';
import { rejectionOf, thrownBy, throwing, tick, tracer } from '../support/outcomes.js';

class Ping extends ApplicationEvent {}
class LoudPing extends Ping {}
class Pong extends ApplicationEvent {}

class Probe {
  @((target, key) => void (key === 'probe' && (target.experimental = true)))
  probe() {}
}

/** Wraps a method, in either kind of decorator. */
function Traced(target, _key, descriptor = undefined) {
  const method = descriptor?.value ?? target;
  function wrapper(...args) {
    heard.push('wrapper');
    return method.apply(this, args);
  }
  return descriptor ? { ...descriptor, value: wrapper } : wrapper;
}

let context, heard, say;
beforeEach(() => {
  context = new ApplicationContext();
  ({ heard, say } = tracer());
});

it('applies both of two @EventListener, and runs the method at most once for an event', () => {
  class Both {
    @EventListener(Ping)
    @EventListener(LoudPing)
    @EventListener(Number, { condition: (n) => n === 1 })
    @EventListener(Number, { condition: (n) => n < 3 })
    hear(event) {
      heard.push(event.source ?? event);
    }
  }
  context.register(new Both());
  for (const value of [new Ping('ping'), new LoudPing('loud'), 1, 2, 3]) context.publishEvent(value);
  expect(heard).toEqual(['ping', 'loud', 1, 2]);
});

it('runs an override once, with the selectors of both classes and the most derived order', () => {
  class Base {
    @Order(3)
    @EventListener(Ping)
    @EventListener(String)
    hear() {
      heard.push('base');
    }
  }
  class Sub extends Base {
    @EventListener(Ping)
    @EventListener(Pong)
    @Order(1)
    hear() {
      heard.push('sub');
    }
  }
  class Undecorated extends Sub {
    hear() {
      heard.push('undecorated');
    }
  }
  for (const object of [new Base(), new Sub(), new Undecorated()]) context.register(object);
  for (const value of [new Ping('s'), 'text', new Pong('s')]) context.publishEvent(value);
  expect(heard.join(' ')).toBe('sub undecorated base sub undecorated base sub undecorated');
});

describe('an override that declares a selector again', () => {
  const ok = { condition: (text) => text.startsWith('OK') };
  function hear(object) {
    context.register(object);
    for (const value of ['OK', 'NOT OK', 'other', 1]) context.publishEvent(value);
    return heard.filter((entry) => entry !== 'wrapper');
  }
  class Base {
    @EventListener(String)
    @EventListener(Number)
    on(value) {
      heard.push(value);
    }
  }

  it("replaces its base's declaration, and keeps the other selectors", () => {
    class Sub extends Base {
      @EventListener(String, ok)
      on(value) {
        super.on(value);
      }
    }
    expect(hear(new Sub())).toEqual(['OK', 1]);
  });

  it('keeps all of its own, with a wrapper between them and above those of the base', () => {
    class Wrapped extends Base {
      @Traced
      @EventListener(String)
      on(value) {
        super.on(value);
      }
    }
    class Sub extends Wrapped {
      @EventListener(String, ok)
      @Traced
      @EventListener(String, { condition: (text) => text === 'other' })
      on(value) {
        super.on(value);
      }
    }
    expect(hear(new Sub())).toEqual(['OK', 'other', 1]);
  });

  it('replaces that of a base whose method is wrapped', () => {
    class Wrapped {
      @Traced
      @EventListener(String)
      on() {}
    }
    class Sub extends Wrapped {
      @EventListener(String, ok)
      on(value) {
        heard.push(value);
      }
    }
    expect(hear(new Sub())).toEqual(['OK']);
  });

  it('does so with decorators that were made beforehand', () => {
    const [OnAny, OnOk] = [EventListener(String), EventListener(String, ok)];
    class First {
      @OnAny
      on() {}
    }
    class Second extends First {
      @OnOk
      on(value) {
        heard.push(value);
      }
    }
    expect(hear(new Second())).toEqual(['OK']);
  });
});

it('publishes the rest of what a method returns after one event is refused', async () => {
  class Replier {
    @EventListener(String)
    hear() {
      return [new Ping('first'), new Ping('second'), new Pong('audit')];
    }
  }
  context = new ApplicationContext({ maxPending: 1 });
  context.register(new Replier());
  context.addApplicationListener(Ping, ({ source }) => heard.push(source), { async: true });
  context.addApplicationListener(Pong, ({ source }) => heard.push(source));
  expect(thrownBy(() => context.publishEvent('go')).errors).toEqual([expect.any(RangeError)]);
  await context.whenIdle();
  expect(heard).toEqual(['audit', 'first']);
});

it('runs the wrapped method with the right `this`, under a wrapper above or below', () => {
  class Wrapped {
    #name = 'wrapped';

    @Traced
    @EventListener(Ping)
    above() {
      heard.push(`${this.#name} above`);
    }

    @EventListener(Ping)
    @Traced
    below() {
      heard.push(`${this.#name} below`);
    }
  }
  context.register(new Wrapped());
  context.publishEvent(new Ping('s'));
  expect(heard).toEqual(['wrapper', 'wrapped above', 'wrapper', 'wrapped below']);
});

it('hands an @Async method to the executor, as one call however many selectors match', async () => {
  class Mailer {
    @Async()
    @EventListener(Ping)
    @EventListener(LoudPing)
    send() {
      heard.push('sent');
    }
  }
  context = new ApplicationContext({ maxPending: 1 });
  context.register(new Mailer());
  context.publishEvent(new LoudPing('s'));
  expect(heard).toEqual([]);
  await context.whenIdle();
  expect(heard).toEqual(['sent']);
});

describe('register', () => {
  class Audit {
    @EventListener(Ping)
    hear() {
      heard.push(this);
      throw 'boom';
    }
  }

  it('adds no call the second time, and is undone by its last subscription, by removal or by closing', async () => {
    context = new ApplicationContext({ exceptionHandler() {} });
    const audit = new Audit();
    const first = context.register(audit);
    const again = context.register(audit);
    context.publishEvent(new Ping('s'));
    first.dispose();
    context.publishEvent(new Ping('s'));
    again.dispose();
    context.publishEvent(new Ping('s'));
    const second = context.register(audit);
    expect(context.removeApplicationListener(audit)).toBe(true);
    context.publishEvent(new Ping('s'));
    const third = context.register(audit);
    await context.close();
    expect([heard.length, second.active, third.active]).toEqual([2, false, false]);
  });

  it("treats every instance alike in a base's constructor", () => {
    class Base {
      constructor() {
        context.register(this);
      }
      @EventListener(Ping)
      base() {
        heard.push('base');
      }
    }
    class Sub extends Base {
      @EventListener(Ping)
      sub() {
        heard.push('sub');
      }
    }
    const { experimental } = new Probe();
    for (let i = 0; i < 2; i++) {
      if (experimental) new Sub();
      else expect(() => new Sub()).toThrow(/Sub was registered in the constructor of a base class/);
    }
    new Base();
    context.publishEvent(new Ping('s'));
    expect(heard.join(' ')).toBe(experimental ? 'base sub base sub base' : 'base');
  });

  it('takes a proxy, and names it to the exception handler', () => {
    const proxy = new Proxy(Object.freeze(new Audit()), {});
    context = new ApplicationContext({ exceptionHandler: (_, { listener }) => heard.push(listener) });
    context.register(proxy);
    context.publishEvent(new Ping('s'));
    expect(heard.map((each) => each === proxy)).toEqual([true, true]);
  });

  it('refuses an object with no listener method, and a class', () => {
    class Ordered {
      @Order(1)
      hear() {}
    }
    for (const object of [{}, new Ordered(), Audit]) expect(() => context.register(object)).toThrow(TypeError);
  });
});

it('refuses static methods, fields, classes and wrong arguments', () => {
  expect(() => {
    class Static {
      @EventListener(Ping)
      static hear() {}
    }
    return Static;
  }).toThrow(new TypeError('@EventListener decorates instance methods only, but hear is not one.'));
  expect(() => {
    class Field {
      @Order(1)
      hear = () => {};
    }
    return Field;
  }).toThrow(new TypeError('@Order decorates instance methods only, but hear is not one.'));
  expect(() => {
    @Async()
    class Whole {}
    return Whole;
  }).toThrow('@Async decorates instance methods only, but Whole is not one');
  expect(() => Async(() => {}, {})).toThrow(/parentheses/);
  expect(() => Order(NaN)).toThrow(new TypeError('Expected order to be of type number, but got number NaN.'));
  expect(() => EventListener(undefined)).toThrow(TypeError);
  expect(() => EventListener(Ping, { condition: true })).toThrow(TypeError);
});

// experimentalDecorators cannot decorate #private methods.
if (!new Probe().experimental) {
  it('keeps #private methods of one name apart', () => {
    class Base {
      @EventListener(Ping)
      // eslint-disable-next-line no-unused-private-class-members -- the context calls it
      #hear() {
        heard.push('base');
      }
    }
    class Sub extends Base {
      @EventListener(Ping)
      @Order(1)
      // eslint-disable-next-line no-unused-private-class-members -- the context calls it
      #hear() {
        heard.push('sub');
      }
    }
    context.register(new Sub());
    context.publishEvent(new Ping('s'));
    expect(heard).toEqual(['sub', 'base']);
  });
}

describe.each(['publishEvent', 'publishEventAsync'])('under %s, what a method returns', (method) => {
  const publish = async () => context[method](new Ping('s'));

  function reply(result, options = undefined) {
    context = new ApplicationContext(options);
    class Replier {
      @EventListener(Ping)
      hear(event) {
        return result(event);
      }
    }
    context.register(new Replier());
    context.addApplicationListener(Object, say('payload'));
    context.addApplicationListener(Ping, say('next listener'));
    context.addApplicationListener(
      Pong,
      ({ source }) => (heard.push(source), source.startsWith('bad') && throwing(source)()),
    );
  }

  it.each([
    [new Pong('a'), ['a']],
    [
      [new Pong('a'), null, new Pong('b')],
      ['a', 'b'],
    ],
    [new Set([new Pong('a'), new Pong('b')]), ['a', 'b']],
    ['text', []],
    [[{}], []],
    [null, []],
  ])('is published next if it is an event (%#)', async (result, expected) => {
    reply(() => result);
    await publish();
    expect(heard).toEqual([...expected, 'next listener']);
  });

  it('is published when it resolves', async () => {
    reply(() => tick().then(() => new Pong('later')));
    await publish();
    await context.whenIdle();
    expect(heard).toEqual(method === 'publishEvent' ? ['next listener', 'later'] : ['later', 'next listener']);
  });

  it("fails as that method's, and holds up no other event", async () => {
    reply(() => ['bad 1', 'good', 'bad 2'].map((source) => new Pong(source)));
    expect((await rejectionOf(publish())).errors).toEqual(['bad 1', 'bad 2']);
    expect(heard).toEqual(['bad 1', 'good', 'bad 2', 'next listener']);
  });

  it('stops at the first failure under FAIL_FAST', async () => {
    reply(() => [new Pong('bad'), new Pong('good')], { exceptionHandler: FAIL_FAST });
    expect([await rejectionOf(publish()), heard]).toEqual(['bad', ['bad']]);
  });

  it('ends in EventCycleError if it is the event itself', async () => {
    reply((event) => [event, event]);
    await expect(publish()).rejects.toThrow(EventCycleError);
    expect(thrownBy(() => context.publishEvent(new Pong('bad'))).errors).toEqual(['bad']);
  });
});
