import { EventCycleError } from 'listener-support';
import { ApplicationContext, PayloadApplicationEvent } from 'listener-support/application';
import { rejectionOf, thrownBy, throwing, tick, tracer } from '../support/outcomes.js';
import { runScript } from '../support/run-script.js';

let heard, say;
beforeEach(() => void ({ heard, say } = tracer()));
afterEach(() => jest.useRealTimers());
const record = (value) => void heard.push(value);

describe('an async listener', () => {
  it('runs later and in order, unless it opts out of the default', async () => {
    const context = new ApplicationContext({ async: true });
    context.addApplicationListener(Number, record);
    context.addApplicationListener(Number, say('once'), { once: true });
    context.addApplicationListener(Number, say('sync'), { async: false });
    context.publishEvent(1);
    context.publishEvent(2);
    expect(heard).toEqual(['sync', 'sync']);
    await context.whenIdle();
    expect(heard).toEqual(['sync', 'sync', 1, 'once', 2]);
  });

  it('runs on a timer where there is no setImmediate', async () => {
    jest.useFakeTimers();
    const { setImmediate } = globalThis;
    const context = new ApplicationContext({ async: true });
    context.addApplicationListener(Number, record);
    globalThis.setImmediate = undefined;
    context.publishEvent(1);
    globalThis.setImmediate = setImmediate;
    expect(heard).toEqual([]);
    jest.runAllTimers();
    expect(heard).toEqual([1]);
  });

  it.each(['{ async: true }', '{}'])(
    'with the options %s that rejects is printed, and the process lives',
    (options) => {
      const output = runScript(`
      console.error = (error) => console.log('printed', error);
      const context = new (require('listener-support/application').ApplicationContext)();
      context.addApplicationListener(Number, async () => { throw 'boom'; }, ${options});
      context.publishEvent(1);
      context.whenIdle().then(() => setTimeout(() => console.log('alive')));`);
      expect(output).toEqual(['printed boom', expect.stringContaining('anonymous on Number'), 'alive']);
    },
  );

  it("fails to its own context's handler", async () => {
    const parent = new ApplicationContext({ exceptionHandler: say('parent') });
    const context = new ApplicationContext({
      parent,
      exceptionHandler: (error, { listener }) => record([error, listener]),
    });
    const listener = throwing('boom');
    context.addApplicationListener(Number, listener, { async: true });
    context.publishEvent(1);
    await context.whenIdle();
    expect(heard).toEqual([['boom', listener]]);
  });

  it('is awaited in its turn by publishEventAsync, whose caller gets the failure', async () => {
    const context = new ApplicationContext({ taskExecutor: { execute: throwing('unused') } });
    context.addApplicationListener(Number, () => tick().then(say('slow')).then(throwing('boom')), { async: true });
    context.addApplicationListener(Number, say('next'));
    const failure = rejectionOf(context.publishEventAsync(1));
    await context.whenIdle();
    expect(heard).toEqual(['slow', 'next']);
    expect((await failure).errors).toEqual(['boom']);
  });

  it('is called at once by publishEventAsync, as long as no listener has returned a promise', async () => {
    const context = new ApplicationContext({ async: true });
    for (const listener of [say('first'), say('second'), tick, say('later')])
      context.addApplicationListener(Number, listener);
    const published = context.publishEventAsync(1);
    expect(heard).toEqual(['first', 'second']);
    await published;
  });

  it('hears in a later turn of the event loop what another has published', async () => {
    const context = new ApplicationContext({ async: true });
    context.addApplicationListener(Number, (n) => (record(n), n === 1 && context.publishEvent(2)));
    context.publishEvent(1);
    await tick();
    expect(heard).toEqual([1]);
    await context.whenIdle();
    expect(heard).toEqual([1, 2]);
  });

  it('that keeps publishing does not starve timers', async () => {
    const context = new ApplicationContext({ async: true });
    let [rounds, timerRan] = [0, false];
    context.addApplicationListener(Number, () => !timerRan && rounds++ < 1e6 && context.publishEvent(1));
    setTimeout(() => (timerRan = true), 1);
    context.publishEvent(1);
    await context.whenIdle();
    expect(timerRan).toBe(true);
  });

  it('with a long backlog lets other work run before it is through', async () => {
    const context = new ApplicationContext({ async: true });
    context.addApplicationListener(Number, record);
    const events = Array.from({ length: 2000 }, (_, i) => i);
    for (const event of events) context.publishEvent(event);
    await tick();
    expect(heard.length).toBeLessThan(2000);
    await context.whenIdle();
    expect(heard).toEqual(events);
  });
});

describe('an executor', () => {
  it('that refuses a task fails that listener, and leaves nothing pending', async () => {
    const tasks = [];
    const execute = (task) => throwing('full')(tasks.push(task));
    const context = new ApplicationContext({ taskExecutor: { execute }, maxPending: 1 });
    context.addApplicationListener(Number, say('async'), { async: true });
    context.addApplicationListener(Number, say('sync'));
    for (const n of [1, 2]) expect(thrownBy(() => context.publishEvent(n)).errors).toEqual(['full']);
    await Promise.all([context.whenIdle(), tasks[0]()]);
    expect(heard).toEqual(['sync', 'sync']);
  });

  it('that refuses a task by rejecting fails that listener too', async () => {
    const execute = () => Promise.reject('full');
    const context = new ApplicationContext({ taskExecutor: { execute }, async: true, exceptionHandler: record });
    context.addApplicationListener(Number, say('async'));
    context.publishEvent(1);
    await context.whenIdle();
    expect(heard).toEqual(['full']);
  });

  it('that runs a task after it has rejected makes no call', async () => {
    let late;
    const execute = (task) => ((late = task), Promise.reject('full'));
    const context = new ApplicationContext({ taskExecutor: { execute }, async: true, exceptionHandler: record });
    context.addApplicationListener(Number, say('async'));
    context.publishEvent(1);
    await context.whenIdle();
    await late();
    expect(heard).toEqual(['full']);
  });

  it('that rejects after it has begun a task leaves that one waited for', async () => {
    const execute = (task) => (task(), Promise.reject('odd'));
    const context = new ApplicationContext({ taskExecutor: { execute }, async: true, exceptionHandler: record });
    context.addApplicationListener(Number, () => tick().then(say('done')));
    context.publishEvent(1);
    await context.whenIdle();
    expect(heard).toEqual(['odd', 'done']);
  });

  it('that runs a task twice and then throws gets one call, which is waited for', async () => {
    const execute = (task) => throwing('odd')(task(), task());
    const context = new ApplicationContext({ taskExecutor: { execute }, async: true });
    context.addApplicationListener(Number, () => tick().then(say('done')));
    expect(thrownBy(() => context.publishEvent(1)).errors).toEqual(['odd']);
    await context.whenIdle();
    expect(heard).toEqual(['done']);
  });

  it('that runs tasks at once has a cycle reported once', async () => {
    const print = jest.spyOn(console, 'error');
    const context = new ApplicationContext({ taskExecutor: { execute: (task) => task() }, async: true });
    context.addApplicationListener(Number, (n) => context.publishEvent(n));
    expect(() => context.publishEvent(1)).toThrow(EventCycleError);
    await context.whenIdle();
    expect(print).not.toHaveBeenCalled();
  });
});

describe('asyncExceptionHandler', () => {
  it.each([true, false])(
    'gets what the handler throws for a late failure, and is waited for (async: %s)',
    async (async) => {
      const context = new ApplicationContext({
        exceptionHandler: (error) => throwing(`handled ${error}`)(),
        asyncExceptionHandler: (error, { listener, event }) =>
          tick().then(() => record([error, listener, event.payload])),
      });
      const listener = () => Promise.reject('boom');
      context.addApplicationListener(Number, listener, { async });
      context.publishEvent(1);
      await context.whenIdle();
      expect(heard).toEqual([['handled boom', listener, 1]]);
    },
  );

  it('gets nothing that a caller can catch, and what it throws is printed', async () => {
    const print = jest.spyOn(console, 'error').mockImplementation();
    const context = new ApplicationContext({
      async: true,
      asyncExceptionHandler: (error) => throwing(`again ${error}`)(),
    });
    context.addApplicationListener(Number, (n) => throwing(n)());
    await rejectionOf(context.publishEventAsync(1));
    context.publishEvent(2);
    await context.whenIdle();
    expect(print.mock.calls).toEqual([
      [expect.stringMatching(/^again 2\n.*asyncExceptionHandler for anonymous on Number/)],
    ]);
  });
});

it('gives an async listener the payload that its event had at the publish', async () => {
  const [context, event] = [new ApplicationContext(), new PayloadApplicationEvent('source', 'a')];
  context.addApplicationListener(String, record, { async: true });
  context.publishEvent(event);
  context.publishEvent(Object.assign(event, { payload: 'b' }));
  await context.whenIdle();
  expect(heard).toEqual(['a', 'b']);
});

it.each([false, true])(
  'an heir of Promise whose then gives nothing is awaited (concurrent: %s)',
  async (concurrent) => {
    const context = new ApplicationContext();
    const then = (_, reject) => void tick().then(() => reject('boom'));
    context.addApplicationListener(Number, () => Object.assign(Object.create(Promise.prototype), { then }));
    for (const n of [1, 2])
      expect((await rejectionOf(context.publishEventAsync(n, { concurrent }))).errors).toEqual(['boom']);
  },
);

it('a result is asked for nothing but then, and a proxy that only passes for a promise fails late', async () => {
  const late = [];
  const context = new ApplicationContext({ asyncExceptionHandler: (error) => late.push(error.name) });
  const strict = new Proxy({}, { get: (_, key) => (key === 'then' ? undefined : throwing(key)()) });
  context.addApplicationListener(Number, () => strict);
  context.addApplicationListener(Number, () => new Proxy(Promise.resolve(), {}));
  for (const n of [1, 2]) context.publishEvent(n);
  await context.whenIdle();
  expect(late).toEqual(['TypeError', 'TypeError']);
});
