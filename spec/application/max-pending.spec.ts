import { ApplicationContext } from 'listener-support/application';
import { gate, thrownBy, throwing, tick, tracer } from '../support/outcomes.js';

let heard, say;
beforeEach(() => void ({ heard, say } = tracer()));
const record = (value) => void heard.push(value);

/** How many more calls the context takes now. */
function roomOf(context) {
  const subscription = context.addApplicationListener(Boolean, () => {}, { async: true });
  let room = 0;
  const error = thrownBy(() => {
    for (; room < 100; room++) context.publishEvent(true);
  });
  subscription.dispose();
  return error instanceof RangeError ? room : error;
}

it('refuses a flood before any listener runs, and every accepted event is delivered', async () => {
  const context = new ApplicationContext();
  let [accepted, sync, sum] = [0, 0, 0];
  context.addApplicationListener(Number, () => sync++);
  context.addApplicationListener(Number, (n) => (sum += n), { async: true });
  const error = thrownBy(() => {
    for (; accepted < 200_000; accepted++) context.publishEvent(1);
  });
  expect(error).toBeInstanceOf(RangeError);
  await context.whenIdle();
  expect([accepted, sync, sum]).toEqual([100_000, 100_000, 100_000]);
  context.publishEvent(1);
  await context.close();
  expect(sum).toBe(100_001);
});

it("counts running calls, and a parent's limit", async () => {
  const { open, opened } = gate();
  const parent = new ApplicationContext({ maxPending: 1, async: true });
  const child = new ApplicationContext({ parent, maxPending: 2, async: true });
  parent.addApplicationListener(Number, () => opened);
  child.addApplicationListener(Number, record);
  child.publishEvent(1);
  await tick();
  for (let i = 0; i < 3; i++) expect(() => child.publishEvent(2)).toThrow(/maxPending \(1\)/);
  child.publishEvent('nobody listens');
  open();
  await parent.whenIdle();
  child.publishEvent(3);
  await child.whenIdle();
  expect(heard).toEqual([1, 3]);
});

it('keeps the room of an accepted event from a nested publish', async () => {
  const context = new ApplicationContext({ maxPending: 1 });
  context.addApplicationListener(Number, (n) => context.publishEvent(n + 1), { once: true });
  context.addApplicationListener(Number, record, { async: true });
  expect(thrownBy(() => context.publishEvent(1)).errors).toEqual([expect.any(RangeError)]);
  await context.whenIdle();
  expect(heard).toEqual([1]);
});

it('does not count listeners whose condition is false or fails', async () => {
  const context = new ApplicationContext({ maxPending: 1, async: true, exceptionHandler: record });
  for (const id of [1, 2]) context.addApplicationListener(Number, say(id), { condition: (n) => n === id });
  context.addApplicationListener(Number, say('never'), { condition: throwing('condition') });
  context.publishEvent(2);
  await context.whenIdle();
  expect(heard).toEqual(['condition', 2]);
});

it('refuses an event whose listeners would fit one by one, and says what to do', () => {
  const context = new ApplicationContext({ maxPending: 1, async: true });
  for (const id of [1, 2]) context.addApplicationListener(Number, say(id));
  expect(() => context.publishEvent(1)).toThrow(/past maxPending \(1\)\. Await whenIdle\(\)/);
});

it('counts no async listener under publishEventAsync, and none of a parent that is closed', async () => {
  const parent = new ApplicationContext({ maxPending: 1, async: true });
  for (const id of [1, 2]) parent.addApplicationListener(Number, say(id));
  await parent.publishEventAsync(1);
  await parent.close();
  new ApplicationContext({ parent }).publishEvent(1);
  expect(heard).toEqual([1, 2]);
});

it('counts each call once, during its publish and after it', async () => {
  const parent = new ApplicationContext({ maxPending: 5, async: true });
  const child = new ApplicationContext({ parent, maxPending: 4, async: true });
  for (const context of [parent, child]) context.addApplicationListener(Number, () => {});
  parent.addApplicationListener(Number, () => record(roomOf(parent)), { async: false });
  child.publishEvent(1);
  await parent.whenIdle();
  await child.whenIdle();
  expect([heard, roomOf(parent)]).toEqual([[4], 5]);
  await parent.whenIdle();
  expect(roomOf(child)).toBe(4);
});

it('counts the call of a listener that the parent has got since the publish began', async () => {
  const parent = new ApplicationContext({ maxPending: 5, async: true });
  const child = new ApplicationContext({ parent });
  parent.addApplicationListener(Number, () => {});
  child.addApplicationListener(Number, () => {
    parent.addApplicationListener(Number, () => {});
    parent.addApplicationListener(Number, () => record(roomOf(parent)), { async: false });
  });
  child.publishEvent(1);
  await parent.whenIdle();
  expect(heard).toEqual([3]);
});
