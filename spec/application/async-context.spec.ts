import { AsyncLocalStorage } from 'node:async_hooks';
import { ApplicationContext, ApplicationEvent, Async, EventListener } from 'listener-support/application';
import { throwing, tick } from '../support/outcomes.js';
import { runNode } from '../support/run-script.js';

const store = new AsyncLocalStorage();
let context, seen;
const note = (value) => void seen.push([value, store.getStore()]);
beforeEach(() => {
  seen = [];
  context = new ApplicationContext({ async: true, exceptionHandler: note });
});
afterEach(() => jest.useRealTimers());

it('runs each call of a long backlog in the context of its publish, or in none, and in order', async () => {
  context.addApplicationListener(Number, note);
  const expected = Array.from({ length: 1000 }, (_, n) => [n, n % 3 === 1 ? undefined : `user ${n}`]);
  for (const [n, user] of expected) {
    if (user) store.run(user, () => context.publishEvent(n));
    else context.publishEvent(n);
  }
  await context.whenIdle();
  expect(seen).toEqual(expected);
});

it("keeps the context for the handler, for a returned event and for a parent's listener", async () => {
  class Reply extends ApplicationEvent {}
  class Replier {
    @Async()
    @EventListener(String)
    async hear(user) {
      await tick();
      return new Reply(user);
    }
  }
  context.addApplicationListener(Reply, ({ source }) => throwing(source)());
  const child = new ApplicationContext({ parent: context });
  child.register(new Replier());
  for (const user of ['red', 'blue']) store.run(user, () => child.publishEvent(user));
  await child.whenIdle();
  await context.whenIdle();
  expect(seen).toEqual([
    ['red', 'red'],
    ['blue', 'blue'],
  ]);
});

it('keeps the context of a publish that is queued', async () => {
  context = new ApplicationContext({ queueNested: true });
  context.addApplicationListener(Number, () => store.run('red', () => context.publishEvent('queued')));
  context.addApplicationListener(String, note);
  context.addApplicationListener(Object, note, { async: true, condition: (value) => value === 'queued' });
  store.run('admin', () => context.publishEvent(1));
  await context.whenIdle();
  expect(seen).toEqual(Array(2).fill(['queued', 'red']));
});

describe('under fake timers', () => {
  beforeEach(() => {
    jest.useFakeTimers();
    context.addApplicationListener(Number, note);
  });
  const values = () => seen.map(([n]) => n);

  it('keeps the context when they are advanced asynchronously', async () => {
    for (const n of [1, 2]) store.run(n, () => context.publishEvent(n));
    await jest.advanceTimersByTimeAsync(0);
    expect([seen, jest.getTimerCount()]).toEqual([
      [
        [1, 1],
        [2, 2],
      ],
      0,
    ]);
  });

  it('delivers a whole backlog, once, when they are run synchronously', async () => {
    for (let n = 0; n < 600; n++) context.publishEvent(n);
    jest.runOnlyPendingTimers();
    expect(seen).toHaveLength(256);
    jest.runAllTimers();
    expect(seen).toHaveLength(600);
    await context.whenIdle();
    expect(seen).toHaveLength(600);
  });

  it('delivers a backlog that has grown over several awaits, when they are run synchronously', async () => {
    for (let n = 0; n < 600; n++) {
      context.publishEvent(n);
      if (n % 200 === 0) await null;
    }
    jest.runAllTimers();
    expect(seen).toHaveLength(600);
  });

  it('delivers again after they are uninstalled, the stranded call first', async () => {
    context.publishEvent(1);
    jest.useRealTimers();
    context.publishEvent(2);
    await tick();
    expect(values()).toEqual([1, 2]);
  });

  it('delivers again after they are cleared', async () => {
    context.publishEvent(1);
    jest.clearAllTimers();
    context.publishEvent(2);
    await jest.runAllTimersAsync();
    expect(values()).toEqual([1, 2]);
  });

  it.each(['whenIdle', 'close'])('%s does not wait for a stranded call in vain', async (method) => {
    context.publishEvent(1);
    jest.useRealTimers();
    await context[method]();
    expect(values()).toEqual([1]);
  });
});

it('loading the library within a request does not keep that request alive', () => {
  const script = `
    const storage = new (require('node:async_hooks').AsyncLocalStorage)();
    const request = storage.run({}, () => (require('listener-support/durable'), new WeakRef(storage.getStore())));
    setTimeout(() => (gc(), console.log(request.deref() === undefined)));`;
  expect(runNode('--expose-gc', '-e', script).stdout).toBe('true\n');
});
