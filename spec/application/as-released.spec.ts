// Programs that the random ones of spec/support/publish-programs.mjs do not reach. Each publishes more than once, as the
// first publish of a class finds the route that later ones take.
import { AsyncLocalStorage } from 'node:async_hooks';
import { ApplicationContext, ContextClosedEvent } from 'listener-support/application';
import { rejectionOf, throwing, tick } from '../support/outcomes.js';
import { runNode } from '../support/run-script.js';

it('close gets the failure of its event, though two contexts have queued that', async () => {
  const parent = new ApplicationContext({ queueNested: true });
  const child = new ApplicationContext({ parent, queueNested: true });
  let closed;
  parent.addApplicationListener(String, () => child.publishEvent(1));
  child.addApplicationListener(Number, () => void (closed = rejectionOf(child.close())));
  parent.addApplicationListener(ContextClosedEvent, throwing('boom'));
  child.addApplicationListener(Date, tick);
  child.publishEvent(new Date());
  parent.publishEvent('first');
  expect((await closed).errors).toEqual(['boom']);
});

it("a concurrent publish asks the handler in each listener's own async context", async () => {
  const [storage, handled] = [new AsyncLocalStorage(), []];
  const context = new ApplicationContext({ exceptionHandler: (error) => handled.push(error + storage.getStore()) });
  for (const name of 'ab')
    context.addApplicationListener(Number, () => (storage.enterWith(name), Promise.reject(name)));
  for (const n of [1, 2]) await storage.run('publisher', () => context.publishEventAsync(n, { concurrent: true }));
  expect(handled).toEqual(['aa', 'bb', 'aa', 'bb']);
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

it('loading the library within a request does not keep that request alive', () => {
  const script = `
    const storage = new (require('node:async_hooks').AsyncLocalStorage)();
    const request = storage.run({}, () => (require('listener-support/durable'), new WeakRef(storage.getStore())));
    setTimeout(() => (gc(), console.log(request.deref() === undefined)));`;
  expect(runNode('--expose-gc', '-e', script).stdout).toBe('true\n');
});
