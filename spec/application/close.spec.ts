import { EventCycleError, FAIL_FAST, SUPPRESS_EVENT_EXCEPTIONS } from 'listener-support';
import { ApplicationContext, ContextClosedEvent } from 'listener-support/application';
import { gate, rejectionOf, throwing, tick, tracer } from '../support/outcomes.js';
import { runScript } from '../support/run-script.js';

let context, heard, say;
beforeEach(() => {
  context = new ApplicationContext();
  ({ heard, say } = tracer());
});
afterEach(() => jest.useRealTimers());

function stick() {
  const { open, opened } = gate();
  context.addApplicationListener(Number, () => opened);
  context.publishEvent(1);
  return open;
}

it('publishes at once, lets a slow listener and its follow-up finish, and then drops all listeners', async () => {
  const slow = () =>
    tick()
      .then(say('slow'))
      .then(() => context.publishEvent('follow-up'));
  const subscription = context.addApplicationListener(Number, slow, { async: true });
  context.addApplicationListener(String, () => tick().then(say('follow-up')), { async: true });
  context.addApplicationListener(ContextClosedEvent, say('closing'));
  context.publishEvent(1);

  const closed = context.close();
  expect(heard).toEqual(['closing']);
  await closed;

  expect([heard, subscription.active]).toEqual([['closing', 'slow', 'follow-up'], false]);
  expect(() => context.publishEvent(1)).toThrow(/closed/);
  await expect(context.publishEventAsync(1)).rejects.toThrow(/closed/);
});

it('publishes nothing when closed again, even from a listener, and waits for the first close', async () => {
  const open = stick();
  context.addApplicationListener(ContextClosedEvent, () => void context.close().then(say('second')));
  const first = context.close({ timeout: Infinity });
  await tick();
  expect(heard).toEqual([]);
  open();
  await first;
  await context.close();
  expect(heard).toEqual(['second']);
});

it.each([
  [undefined, 30_000],
  [50, 50],
  [2 ** 40, 2 ** 31 - 1],
])('with a stuck listener and the timeout %s rejects after %i ms, and is closed', async (timeout, due) => {
  jest.useFakeTimers();
  stick();
  void rejectionOf(context.close({ timeout })).then((error) => heard.push(error.name));
  await jest.advanceTimersByTimeAsync(due - 1);
  expect(heard).toEqual([]);
  await jest.advanceTimersByTimeAsync(1);
  expect([heard, jest.getTimerCount()]).toEqual([['TimeoutError'], 0]);
  expect(() => context.publishEvent(1)).toThrow(/closed/);
});

it('says what to do about a timeout', async () => {
  stick();
  await expect(context.close({ timeout: 1 })).rejects.toThrow(/still running after 1 ms\. Raise the timeout/);
});

it('sets no timer if it is idle, or if the timeout is infinite', async () => {
  jest.useFakeTimers();
  const open = stick();
  const closed = [new ApplicationContext().close(), context.close({ timeout: Infinity })];
  expect(jest.getTimerCount()).toBe(0);
  open();
  await Promise.all(closed);
});

it('clears its timer when the listeners end in time', async () => {
  jest.useFakeTimers();
  const open = stick();
  const closed = context.close();
  expect(jest.getTimerCount()).toBe(1);
  open();
  await closed;
  expect(jest.getTimerCount()).toBe(0);
});

it('leaves no timer to hold the process open', () => {
  const output = runScript(`
    const context = new (require('listener-support/application').ApplicationContext)({ async: true });
    context.addApplicationListener(Number, () => new Promise((resolve) => setTimeout(resolve, 5)));
    context.publishEvent(1);
    context.close().then(() => setImmediate(() => console.log(process.getActiveResourcesInfo().includes('Timeout'))));`);
  expect(output).toEqual(['false']);
});

describe.each([
  ['throws', throwing('boom'), {}],
  ['rejects', () => tick().then(throwing('boom')), {}],
  ['is async and throws', throwing('boom'), { async: true }],
])('when a listener of the closing event %s', (_, listener, options) => {
  function close(exceptionHandler = undefined) {
    context = new ApplicationContext({ exceptionHandler });
    context.addApplicationListener(ContextClosedEvent, listener, options);
    return context.close();
  }

  it('rejects once, and is closed', async () => {
    expect((await rejectionOf(close())).errors).toEqual(['boom']);
    expect(() => context.start()).toThrow(/closed/);
    await context.close();
  });

  it('follows the handler', async () => {
    expect(await rejectionOf(close(FAIL_FAST))).toBe('boom');
    expect(await close(SUPPRESS_EVENT_EXCEPTIONS)).toBeUndefined();
  });
});

it('reports a failure together with the timeout, and prints one that comes after it', async () => {
  const print = jest.spyOn(console, 'error').mockImplementation();
  const { open, opened } = gate();
  context.addApplicationListener(ContextClosedEvent, throwing('early'));
  context.addApplicationListener(ContextClosedEvent, () => opened.then(throwing('late')));
  const error = await rejectionOf(context.close({ timeout: 0 }));
  open();
  await context.whenIdle();
  expect(error.errors).toEqual(['early', expect.objectContaining({ name: 'TimeoutError' })]);
  expect(print.mock.calls).toEqual([[expect.stringMatching(/^late\n.*anonymous on ContextClosedEvent/)]]);
});

it('delivers the closing event even at maxPending, and after it events that need no room', async () => {
  context = new ApplicationContext({ maxPending: 1, async: true });
  context.addApplicationListener(Number, say('event'));
  context.addApplicationListener(ContextClosedEvent, say('closing'));
  context.publishEvent(1);
  context.addApplicationListener(String, say('sync'), { async: false });
  const closed = context.close();
  context.publishEvent('needs no room');
  await closed;
  expect(heard).toEqual(['sync', 'event', 'closing']);
});

it('takes an awaited publish, which needs no room, while the closing event is past maxPending', async () => {
  context = new ApplicationContext({ maxPending: 1, async: true });
  for (const type of [Number, ContextClosedEvent]) context.addApplicationListener(type, () => {});
  context.addApplicationListener(String, say('awaited'));
  context.publishEvent(1);
  await Promise.all([context.close(), context.publishEventAsync('event')]);
  expect(heard).toEqual(['awaited']);
});

it.each([{ timeout: -1 }, { timeout: NaN }, 100])('refuses %j and stays open', async (options) => {
  const message = expect.stringMatching(/^Expected (timeout|options) to be/);
  await expect(context.close(options)).rejects.toMatchObject({ name: 'TypeError', message });
  expect(() => context.start()).not.toThrow();
});

it("keeps listeners' own TimeoutErrors as they are", async () => {
  context = new ApplicationContext({ exceptionHandler: FAIL_FAST });
  const errors = ['a', 'b'].map((message) => Object.assign(new Error(message), { name: 'TimeoutError' }));
  for (const error of errors) context.addApplicationListener(ContextClosedEvent, () => Promise.reject(error));
  expect((await rejectionOf(context.close())).errors).toEqual(errors);
});

it("names an ancestor's listener that its own publish waits for, which does not hold up a context in between", async () => {
  const between = new ApplicationContext({ parent: context });
  const child = new ApplicationContext({ parent: between });
  context.addApplicationListener(Number, () => gate().opened, { name: 'hung' });
  void child.publishEventAsync(1);
  await between.close({ timeout: 1000 });
  await expect(child.close({ timeout: 5 })).rejects.toThrow(/sooner: hung on Number\.$/);
});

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

it('says if events have kept arriving', async () => {
  stick();
  const closed = rejectionOf(context.close({ timeout: 5 }));
  for (const n of [2, 3, 4]) context.publishEvent(n);
  expect((await closed).message).toMatch(/Events kept arriving \(3 since close began\)\. Stop their source/);
});

it('an event cycle in a queued closing event goes to the outermost publish, and the context still closes', async () => {
  const cycling = new ApplicationContext();
  cycling.addApplicationListener(String, (text) => cycling.publishEvent(text));
  context = new ApplicationContext({ queueNested: true });
  context.addApplicationListener(Number, () => void context.close());
  context.addApplicationListener(ContextClosedEvent, () => cycling.publishEvent('again'));
  expect(() => context.publishEvent(1)).toThrow(EventCycleError);
  await context.close();
  expect(() => context.publishEvent(1)).toThrow(/is closed/);
});
