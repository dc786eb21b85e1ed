import { AsyncLocalStorage } from 'node:async_hooks';
import { EventCycleError, FAIL_FAST } from 'listener-support';
import { ApplicationContext, DeadEvent } from 'listener-support/application';
import { addTransactionalListener } from 'listener-support/transaction';
import { gate, rejectionOf, throwing, tick, tracer } from '../support/outcomes.js';

const concurrent = { concurrent: true };
const after = (ticks, action) => async () => {
  for (let i = 0; i < ticks; i++) await tick();
  return action();
};

it('starts every listener in order, up to the root, and waits for all', async () => {
  const { heard, say } = tracer();
  const { open, opened } = gate();
  const parent = new ApplicationContext();
  const context = new ApplicationContext({ parent });
  parent.addApplicationListener(Number, say('parent'));
  context.addApplicationListener(Number, () => (heard.push('slow'), opened.then(say('slow ends'))), { async: true });
  context.addApplicationListener(Number, say('first'), { order: 1 });
  context.addApplicationListener(Number, say('last'));
  const done = context.publishEventAsync(1, concurrent).then(say('published'));
  const idle = context.whenIdle();
  expect(heard).toEqual(['first', 'slow', 'last', 'parent']);
  await Promise.race([idle.then(say('idle too early')), tick()]);
  expect(heard).toHaveLength(4);
  open();
  await done;
  expect(heard.slice(4).filter((each) => !each.startsWith('idle'))).toEqual(['slow ends', 'published']);
});

it('reports failures in calling order, to the handler too, whenever they happen', async () => {
  const handled = [];
  const context = new ApplicationContext({ exceptionHandler: (error) => throwing(handled[handled.push(error) - 1])() });
  context.addApplicationListener(Number, after(3, throwing('slow')));
  context.addApplicationListener(Number, throwing('at once'));
  context.addApplicationListener(Number, () => {}, { condition: throwing('condition') });
  context.addApplicationListener(Number, after(1, throwing('quick')));
  const { errors } = await rejectionOf(context.publishEventAsync(1, concurrent));
  expect(errors).toEqual(['slow', 'at once', 'condition', 'quick']);
  expect(handled).toEqual(errors);
});

it('under FAIL_FAST waits for all, and loses no failure', async () => {
  const { heard, say } = tracer();
  const context = new ApplicationContext({ exceptionHandler: FAIL_FAST });
  context.addApplicationListener(Number, throwing('first'));
  context.addApplicationListener(Number, after(2, say('ran')));
  expect([await rejectionOf(context.publishEventAsync(1, concurrent)), heard]).toEqual(['first', ['ran']]);
  context.addApplicationListener(Number, after(1, throwing('second')));
  expect((await rejectionOf(context.publishEventAsync(1, concurrent))).errors).toEqual(['first', 'second']);
});

it('ends a cycle once, and is idle afterwards', async () => {
  const context = new ApplicationContext();
  context.addApplicationListener(Number, () => context.publishEventAsync(1, concurrent));
  expect(await rejectionOf(context.publishEventAsync(1, concurrent))).toBeInstanceOf(EventCycleError);
  await context.close({ timeout: 1000 });
});

it('gives a cycle the other failures as its cause', async () => {
  const context = new ApplicationContext();
  context.addApplicationListener(String, throwing('earlier'));
  context.addApplicationListener(String, () => context.publishEvent(1));
  context.addApplicationListener(Number, () => context.publishEvent(1));
  const error = await rejectionOf(context.publishEventAsync('event', concurrent));
  expect([error, error.cause.errors]).toEqual([expect.any(EventCycleError), ['earlier']]);
});

it.each([[{ concurrent: false }], [{}], [undefined]])(
  'takes the listeners in turn with the options %j',
  async (options) => {
    const { heard, say } = tracer();
    const context = new ApplicationContext();
    context.addApplicationListener(Number, after(1, say('slow')));
    context.addApplicationListener(Number, say('quick'));
    await context.publishEventAsync(1, options);
    expect(heard).toEqual(['slow', 'quick']);
  },
);

it('passes over an object that has lost its method', async () => {
  const { heard, say } = tracer();
  const context = new ApplicationContext();
  const emptied = { onApplicationEvent() {} };
  context.addApplicationListener(Number, emptied);
  delete emptied.onApplicationEvent;
  context.addApplicationListener(Number, say('heard'));
  await context.publishEventAsync(1, concurrent);
  expect(heard).toEqual(['heard']);
});

it('refuses wrong options', async () => {
  const context = new ApplicationContext();
  await expect(context.publishEventAsync(1, { concurrent: 'yes' })).rejects.toThrow(/concurrent to be of type boolean/);
  for (const options of [0, null, { concurent: true }, new AbortController().signal])
    await expect(context.publishEventAsync(1, options)).rejects.toThrow(TypeError);
});

it('keeps the calling order of failures across contexts with different handlers', async () => {
  const parent = new ApplicationContext();
  const child = new ApplicationContext({ parent, exceptionHandler: FAIL_FAST });
  parent.addApplicationListener(Number, throwing('parent'));
  child.addApplicationListener(Number, throwing('child'));
  expect((await rejectionOf(child.publishEventAsync(1, concurrent))).errors).toEqual(['child', 'parent']);
});

it('counts only the call that hangs as running, so that a parent is idle, and a timeout names no other', async () => {
  const parent = new ApplicationContext();
  const child = new ApplicationContext({ parent });
  child.addApplicationListener(Number, () => gate().opened, { name: 'hung' });
  for (const context of [child, parent]) context.addApplicationListener(Number, tick, { name: 'done' });
  void child.publishEventAsync(1, concurrent);
  await parent.close({ timeout: 1000 });
  await expect(child.close({ timeout: 5 })).rejects.toThrow(/sooner: hung on Number\.$/);
});

it('keeps its context from closing while the exception handler hangs', async () => {
  const context = new ApplicationContext({ exceptionHandler: () => gate().opened });
  context.addApplicationListener(Number, () => {}, { condition: throwing('condition') });
  void context.publishEventAsync(1, concurrent);
  await expect(context.close({ timeout: 5 })).rejects.toMatchObject({ name: 'TimeoutError' });
});

it('holds for the DeadEvent too', async () => {
  const { heard, say } = tracer();
  const context = new ApplicationContext();
  for (const name of 'ab') context.addApplicationListener(DeadEvent, () => (heard.push(name), tick().then(say('end'))));
  await context.publishEventAsync(1, concurrent);
  expect(heard).toEqual(['a', 'b', 'end', 'end']);
});

it("a concurrent publish asks the handler in each listener's own async context", async () => {
  const [storage, handled] = [new AsyncLocalStorage(), []];
  const context = new ApplicationContext({ exceptionHandler: (error) => handled.push(error + storage.getStore()) });
  for (const name of 'ab')
    context.addApplicationListener(Number, () => (storage.enterWith(name), Promise.reject(name)));
  for (const n of [1, 2]) await storage.run('publisher', () => context.publishEventAsync(n, { concurrent: true }));
  expect(handled).toEqual(['aa', 'bb', 'aa', 'bb']);
});

it.each([false, true])('awaits a transactional listener that falls back (concurrent: %s)', async (concurrent) => {
  const [context, { heard, say }] = [new ApplicationContext(), tracer()];
  addTransactionalListener(context, Number, after(2, say('listener')), { fallbackExecution: true });
  await context.publishEventAsync(1, { concurrent });
  expect(heard).toEqual(['listener']);
});

it('does not let an ancestor close before the promises of its listeners have had a turn', async () => {
  const parent = new ApplicationContext();
  const child = new ApplicationContext({ parent });
  const followUps = [];
  child.addApplicationListener(Number, () => Promise.resolve().then(() => child.publishEvent('follow-up')));
  parent.addApplicationListener(Number, () => void parent.close());
  parent.addApplicationListener(String, (text) => followUps.push(text));
  await child.publishEventAsync(1, { concurrent: true });
  expect(followUps).toEqual(['follow-up']);
});
