// The extension points, without the entry points that stand on them.
import { SUPPRESS_EVENT_EXCEPTIONS } from 'listener-support';
import { ApplicationContext, ContextClosedEvent, DeadEvent, EventListener } from 'listener-support/application';
import { decoratedMethodsOf, extensionHost, MethodMarker, timeoutError } from '../../lib/application/extension.js';
import { gate, rejectionOf, thrownBy, throwing, tick } from '../support/outcomes.js';

/** Installs a store that keeps numbers. */
function extend(context, changes = {}) {
  const trace = [];
  const kept = new Set(['number']);
  const store = {
    keeps: (event) => kept.has(typeof event.payload),
    take: ({ payload }, publish) => void (trace.push(`take ${payload}`), publishes.push(publish)),
    onRefused: (error) => trace.push(`refused by ${error.name ?? error}`),
    ...changes.store,
  };
  const publishes = [];
  const host = extensionHost(context);
  host.install({ listeners: () => [], close: async () => {}, ...changes, store });
  return { trace, kept, publishes, host };
}

describe('a store', () => {
  it('comes before every listener, and is neither listed nor intercepted', () => {
    const context = new ApplicationContext();
    context.addApplicationListener(Number, () => trace.push('listener'), { order: -Infinity, name: 'first' });
    const { trace } = extend(context, { listeners: (event) => [{ name: `its own ${event?.payload}` }] });
    context.addInterceptor(({ name }, proceed) => (trace.push(`around ${name}`), proceed()));
    context.publishEvent(1);
    expect(trace).toEqual(['take 1', 'around first', 'listener']);
    expect(context.getApplicationListeners(1).map(({ name }) => name)).toEqual(['first', 'its own 1']);
  });

  it('gets only what it keeps, which is then not dead, and may come to keep more', () => {
    const context = new ApplicationContext();
    const { trace, kept, host } = extend(context);
    context.addApplicationListener(DeadEvent, ({ event }) => trace.push(`dead ${event}`));
    for (const event of [1, 'a']) context.publishEvent(event);
    kept.add('string');
    host.storeChanged();
    context.publishEvent('b');
    expect(trace).toEqual(['take 1', 'dead a', 'take b']);
  });

  it("of an ancestor comes before a child's listeners, whose failure is no refusal", () => {
    const parent = new ApplicationContext();
    const child = new ApplicationContext({ parent });
    const { trace } = extend(parent);
    child.addApplicationListener(Number, () => (trace.push('listener'), throwing('no')()));
    expect(() => child.publishEvent(1)).toThrow();
    expect(trace).toEqual(['take 1', 'listener']);
  });

  it('takes no room under maxPending, and is told if the publish is refused there', async () => {
    const context = new ApplicationContext({ maxPending: 1 });
    const { trace } = extend(context);
    context.addApplicationListener(Number, () => {}, { async: true });
    context.publishEvent(1);
    expect(() => context.publishEvent(2)).toThrow(/maxPending/);
    await context.whenIdle();
    expect(trace).toEqual(['take 1', 'take 2', 'refused by RangeError']);
  });

  it("is told of another store's refusal", () => {
    const parent = new ApplicationContext();
    const child = new ApplicationContext({ parent });
    const [above, below] = [extend(parent, { store: { take: throwing('above') } }), extend(child)];
    expect(thrownBy(() => child.publishEvent(1))).toBe('above');
    expect([above.trace, below.trace]).toEqual([['refused by above'], ['take 1', 'refused by above']]);
  });

  it("has its objection to a context's own event reported, while the listeners hear the event", () => {
    const context = new ApplicationContext({ asyncExceptionHandler: (error) => trace.push(`reported ${error}`) });
    const { trace } = extend(context, {
      store: { keeps: (event) => event instanceof DeadEvent, take: throwing('no') },
    });
    context.addApplicationListener(DeadEvent, () => trace.push('listener'));
    context.publishEvent(1);
    expect(trace).toEqual(['refused by no', 'reported no', 'listener']);
  });

  it('cannot be silenced by a handler', () => {
    const context = new ApplicationContext({ exceptionHandler: SUPPRESS_EVENT_EXCEPTIONS });
    extend(context, { store: { take: throwing('refused') } });
    expect(thrownBy(() => context.publishEvent(1))).toBe('refused');
  });

  it("is told of a child's publish even when its context is closed", async () => {
    const parent = new ApplicationContext();
    const { trace, host } = extend(parent);
    const closed = parent.close();
    expect(host.isClosing()).toBe(true);
    await closed;
    new ApplicationContext({ parent }).publishEvent(1);
    expect([trace, host.isClosed(), extensionHost(new ApplicationContext()).isClosing()]).toEqual([
      ['take 1'],
      true,
      false,
    ]);
  });

  it('sees one identity for a publish, even if an ancestor queues it', () => {
    const parent = new ApplicationContext({ queueNested: true });
    const child = new ApplicationContext({ parent });
    const [above, below] = [extend(parent), extend(child)];
    parent.addApplicationListener(String, () => [1, 1].forEach((n) => child.publishEvent(n)));
    parent.publishEvent('nests');
    expect(above.publishes.map((publish) => below.publishes.indexOf(publish))).toEqual([0, 1]);
  });
});

describe('closing', () => {
  it('waits for what an extension keeps busy, and names that if the time runs out', async () => {
    const context = new ApplicationContext();
    extensionHost(context).keepBusy('an outbox', gate().opened);
    await expect(context.close({ timeout: 0 })).rejects.toThrow(/sooner: an outbox\.$/);
  });

  it('passes its time on to an extension, and waits for it, while that may still publish', async () => {
    const context = new ApplicationContext();
    const { trace } = extend(context, { close: (timeout) => tick().then(() => context.publishEvent(timeout)) });
    await context.close({ timeout: 5000 });
    expect(trace).toEqual(['take 5000']);
  });

  it('only prints a failure that comes after the timeout, though it still waits for an extension', async () => {
    const print = jest.spyOn(console, 'error').mockImplementation();
    const context = new ApplicationContext();
    const [listener, extension] = [gate(), gate()];
    extend(context, { close: () => extension.opened });
    context.addApplicationListener(ContextClosedEvent, () => listener.opened.then(throwing('late')));
    const closed = rejectionOf(context.close({ timeout: 0 }));
    while (!extensionHost(context).isClosed()) await tick();
    listener.open();
    await tick();
    extension.open();
    expect([(await closed).name, print.mock.calls]).toEqual(['TimeoutError', [[expect.stringMatching(/^late\n/)]]]);
  });

  it.each([
    [false, /^The Other closed .* sooner\.$/],
    [true, /^The ApplicationContext closed .*: hung on String\. The Other closed .* sooner\.$/],
  ])('has one timeout, with or without a listener of its own (%s)', async (hangs, message) => {
    const context = new ApplicationContext();
    const late = new Promise((resolve) => setTimeout(resolve, 30));
    extend(context, { close: (timeout) => late.then(throwing(timeoutError('Other', timeout, []))) });
    if (hangs) context.addApplicationListener(String, () => gate().opened, { name: 'hung' });
    context.publishEvent('event');
    expect(await rejectionOf(context.close({ timeout: 1 }))).toMatchObject({
      name: 'TimeoutError',
      message: expect.stringMatching(message),
    });
  });
});

it("a host makes calls through the context's interceptors, and reports under a label", async () => {
  const print = jest.spyOn(console, 'error').mockImplementation();
  const context = new ApplicationContext();
  context.addInterceptor(({ name }, proceed) => `${name} ${proceed()}`);
  const host = extensionHost(context);
  expect(host.intercept({ name: 'mail' }, { invoke: () => 'sent' })).toBe('mail sent');
  await host.report('boom', { listener: {}, event: 1 }, 'mail on Order');
  expect(print.mock.calls).toEqual([[expect.stringMatching(/^boom\n.*the listener mail on Order/)]]);
});

it('a marker finds its own marks, which register passes over in silence', () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation();
  const [marker, other] = [new MethodMarker('Marked'), new MethodMarker('Other')];
  class Marked {
    @marker.mark('a') @other.mark('b') send() {}
  }
  class Both extends Marked {
    @EventListener(Number) hear() {}
  }
  const both = new Both();
  new ApplicationContext().register(both);
  expect(marker.marksOf(both).map(({ value, method, read }) => [value, method, read()])).toEqual([
    ['a', 'send', both.send],
  ]);
  expect([new Marked(), both].map(decoratedMethodsOf)).toEqual([
    { names: ['send'], listens: false },
    { names: ['send', 'hear'], listens: true },
  ]);
  expect(warn).not.toHaveBeenCalled();
});

it("a marker's stacked marks add up, and an override's replace those of its base that are the same", () => {
  const marker = new MethodMarker('Marked');
  class Base {
    @marker.mark('a1') @marker.mark('b1') send() {}
  }
  class Derived extends Base {
    @marker.mark('a2') @marker.mark('a3') send() {}
  }
  const values = marker.marksOf(new Derived(), (a, b) => a[0] === b[0]).map(({ value }) => value);
  expect(values.sort()).toEqual(['a2', 'a3', 'b1']);
});
