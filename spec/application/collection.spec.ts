// What a context lets go of. No publish comes between the removal and the collection.
import { ApplicationContext, ApplicationEvent, Async, EventListener } from 'listener-support/application';
import { collectGarbage } from '../support/collect-garbage.js';

class Placed {}

let parent, context, calls;
beforeEach(() => {
  parent = new ApplicationContext();
  context = new ApplicationContext({ parent });
  calls = 0;
});

const hear = () => void calls++;

/** Whether what `use` gives can be collected once `use` has ended. */
async function isCollected(use) {
  const reference = await use().then((value) => new WeakRef(value));
  await collectGarbage();
  return reference.deref() === undefined;
}

async function publishInEveryWay(publisher, event) {
  publisher.publishEvent(event);
  await publisher.publishEventAsync(event);
  await publisher.publishEventAsync(event, { concurrent: true });
  await Promise.all([publisher.whenIdle(), parent.whenIdle()]);
}

describe.each([
  ['dispose', ({ subscription }) => subscription.dispose(), true],
  ['removeApplicationListener', ({ owner, listener }) => owner.removeApplicationListener(listener), true],
  ['no removal', () => {}, false],
])('after %s', (_, remove, expected) => {
  it.each([
    ['a plain listener', () => ({ listener: () => hear() })],
    ['a listener object', () => ({ listener: { onApplicationEvent: hear } })],
    ['an async listener', () => ({ listener: () => hear(), options: { async: true } })],
    ['a listener with a condition', () => ({ listener: () => hear(), options: { condition: () => true } })],
    ['a listener that has returned a promise', () => ({ listener: async () => hear() })],
    ["a parent's listener", () => ({ listener: () => hear(), owner: parent })],
    ["a parent's async listener", () => ({ listener: async () => hear(), owner: parent, options: { async: true } })],
  ])(`%s is ${expected ? 'collected' : 'kept'}`, async (_, make) => {
    const collected = await isCollected(async () => {
      const { listener, options, owner = context } = make();
      owner.addApplicationListener(Placed, () => {});
      const subscription = owner.addApplicationListener(Placed, listener, options);
      await publishInEveryWay(context, new Placed());
      remove({ owner, listener, subscription });
      return listener;
    });
    expect([collected, calls]).toEqual([expected, 3]);
  });
});

it('an object with decorated methods is collected after dispose', async () => {
  class Service {
    @EventListener(Placed) plain() {
      hear();
    }
    @EventListener(Placed) async promising() {
      hear();
    }
    @EventListener(Placed) @Async() later() {
      hear();
    }
  }
  const collected = await isCollected(async () => {
    const service = new Service();
    const subscription = context.register(service);
    await publishInEveryWay(context, new Placed());
    subscription.dispose();
    return service;
  });
  expect([collected, calls]).toEqual([true, 9]);
});

it.each([false, true])('a once listener is collected after its call (async: %s)', async (async) => {
  const collected = await isCollected(async () => {
    const listener = () => hear();
    context.addApplicationListener(Placed, listener, { once: true, async });
    context.publishEvent(new Placed());
    await context.whenIdle();
    return listener;
  });
  expect([collected, calls]).toEqual([true, 1]);
});

it('a removed listener is collected while its Subscription is kept', async () => {
  let subscription;
  const collected = await isCollected(async () => {
    const listener = () => hear();
    subscription = context.addApplicationListener(Placed, listener);
    await publishInEveryWay(context, new Placed());
    subscription.dispose();
    return listener;
  });
  expect([collected, subscription.active]).toEqual([true, false]);
});

it('a dropped child is collected with its listeners, though it was never closed', async () => {
  for (const async of [false, true]) parent.addApplicationListener(Placed, async () => hear(), { async });
  const collected = await isCollected(async () => {
    const child = new ApplicationContext({ parent });
    // The listener holds the child, so the child goes only if the listener does.
    child.addApplicationListener(Placed, () => void child);
    await publishInEveryWay(child, new Placed());
    return child;
  });
  expect([collected, calls]).toEqual([true, 6]);
});

it.each([
  ['event', ApplicationEvent],
  ['payload', Placed],
])('a dropped %s class is collected, though its base has listeners', async (_, Base) => {
  for (const owner of [context, parent])
    for (const async of [false, true]) owner.addApplicationListener(Base, async () => hear(), { async });
  const collected = await isCollected(async () => {
    class Passing extends Base {}
    await publishInEveryWay(context, new Passing('source'));
    return Passing.prototype;
  });
  expect([collected, calls]).toEqual([true, 12]);
});

it('lets go of the classes that nobody listens to any more', async () => {
  context.addApplicationListener(Placed, () => {});
  const prototypes = Array.from({ length: 100 }, () => {
    class Passing extends Placed {}
    context.addApplicationListener(Passing, () => {}).dispose();
    return new WeakRef(Passing.prototype);
  });
  await collectGarbage();
  // One empty list may wait for the next sweep beside the one in use.
  expect(prototypes.filter((reference) => reference.deref()).length).toBeLessThanOrEqual(1);
});
