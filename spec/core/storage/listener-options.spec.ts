import { getEventListeners } from 'node:events';
import { ListenerList, LOWEST_PRECEDENCE } from 'listener-support';
import { collectGarbage, gc } from '../../support/collect-garbage.js';
import { throwing, tick, tracer } from '../../support/outcomes.js';
import { runScript } from '../../support/run-script.js';
import { unhandledAfter } from '../../support/unhandled.js';

it('order: lower runs first, and ties in order of adding', () => {
  const { heard, say } = tracer();
  const list = new ListenerList();
  const orders = { a: Infinity, b: undefined, c: 2147483647, d: 0.5, e: -Infinity, f: undefined, g: Infinity };
  for (const [name, order] of Object.entries(orders)) list.add(say(name), { order });
  list.fire('m', 1);
  expect([heard.join(''), LOWEST_PRECEDENCE]).toEqual(['edbcfag', 2147483647]);
});

describe('once', () => {
  it('runs each of two listeners exactly once when the first fires again', () => {
    const { heard, say } = tracer();
    const list = new ListenerList();
    const first = () => {
      heard.push(`first, registered: ${list.has(first)}`);
      list.fire('m', 1);
    };
    list.add(first, { once: true });
    list.add(say('second'), { once: true });
    list.fire('m', 1);
    expect(heard).toEqual(['first, registered: false', 'second']);
  });

  it('runs a listener once across overlapping async fires', async () => {
    const { heard, say } = tracer();
    const list = new ListenerList();
    list.add(tick);
    list.add(say('once'), { once: true });
    await Promise.all([list.fireAsync('m'), list.fireAsync('m')]);
    expect(heard).toEqual(['once']);
  });

  it('is not used up by a method that the listener lacks', () => {
    const { heard, say } = tracer();
    const list = new ListenerList();
    list.add({ closed: say('closed') }, { once: true });
    for (const method of ['opened', 'closed', 'closed']) list.fire(method, 1);
    expect(heard).toEqual(['closed']);
  });

  it('is used up by a call in an action of forEach, and not by being given to the action', () => {
    const heard = [];
    const list = new ListenerList();
    class Light {
      #name = 'light';
      closed(...args) {
        heard.push(`${this.#name} ${args} ${list.has(this)}`);
      }
    }
    list.add(Object.freeze(new Light()), { once: true });
    list.add((...args) => heard.push(`function ${args}`), { once: true });
    list.forEach((each) => each instanceof Light && (each.opened?.(), `${each}`, each.constructor.name));
    expect([heard, list.size]).toEqual([[], 2]);
    for (let i = 0; i < 2; i++) list.forEach((each) => each.closed(1, 2));
    expect([heard, list.size]).toEqual([['light 1,2 false', 'function 1,2'], 0]);
  });

  it('gives its call to only one of two actions that put the call off', () => {
    const listener = { m: jest.fn() };
    const list = new ListenerList();
    const given = [];
    list.add(listener, { once: true });
    for (let i = 0; i < 2; i++) list.forEach((each) => given.push(each));
    given[1].m('first');
    given[0].m('too late');
    given[1].m('the same action');
    expect(listener.m.mock.calls).toEqual([['first'], ['the same action']]);
  });

  it('lets an action read, write and remove the listener', () => {
    const listener = { count: 1 };
    const list = new ListenerList();
    list.add(listener, { once: true });
    list.forEach((each) => (each.count++, list.remove(each)));
    expect([listener, list.size]).toEqual([{ count: 2 }, 0]);
  });
});

describe('a second add', () => {
  it('has a signal of its own, and the listener is called once until the last has aborted', () => {
    const listener = jest.fn();
    const list = new ListenerList();
    const views = [new AbortController(), new AbortController()];
    const subscriptions = views.map(({ signal }) => list.add(listener, { signal }));
    list.fire('m', 'both');
    views[0].abort();
    subscriptions[0].dispose();
    expect(subscriptions.map(({ active }) => active)).toEqual([false, true]);
    list.fire('m', 'second');
    views[1].abort();
    list.fire('m', 'none');
    expect([listener.mock.calls, list.size]).toEqual([[['both'], ['second']], 0]);
  });

  it('is ended by a remove, together with the first', () => {
    const [list, listener, { signal }] = [new ListenerList(), {}, new AbortController()];
    const subscriptions = [list.add(listener), list.add(listener, { signal, once: false })];
    list.remove(listener);
    const again = list.add(listener);
    expect([subscriptions.map(({ active }) => active), getEventListeners(signal, 'abort')]).toEqual([
      [false, false],
      [],
    ]);
    for (const { dispose } of subscriptions) dispose();
    expect(again.active).toBe(true);
  });

  it.each([{ order: 1 }, { once: true }, { weak: true }])('is refused with %j, in either order', (options) => {
    for (const [first, second] of [
      [undefined, options],
      [options, undefined],
    ]) {
      const [list, listener] = [new ListenerList(), {}];
      const subscription = list.add(listener, first);
      expect(() => list.add(listener, second)).toThrow(`added before with another ${Object.keys(options)}`);
      subscription.dispose();
      expect(list.size).toBe(0);
    }
  });

  it('leaves nothing behind if nobody keeps its subscription', () => {
    const [bytes] = runScript(`
      const list = new (require('listener-support').ListenerList)(), listener = {};
      const heapAfter = (rounds) => {
        for (let i = 0; i < rounds; i++) list.add(listener);
        return gc(), process.memoryUsage().heapUsed;
      };
      console.log((-heapAfter(1000) + heapAfter(100_000)) / 100_000, list.size);`);
    expect(parseFloat(bytes)).toBeLessThan(4);
  });
});

describe('signal', () => {
  it('removes any number of listeners through one abort listener', () => {
    const controller = new AbortController();
    const { signal } = controller;
    const list = new ListenerList();
    for (let i = 0; i < 50; i++) list.add({}, { signal });
    expect(getEventListeners(signal, 'abort')).toHaveLength(1);
    controller.abort();
    expect([list.size, getEventListeners(signal, 'abort').length]).toEqual([0, 0]);
  });

  it('is let go when the listener leaves otherwise, and can be used again', () => {
    const controller = new AbortController();
    const { signal } = controller;
    const list = new ListenerList();
    list.add({}, { signal }).dispose();
    expect(getEventListeners(signal, 'abort')).toHaveLength(0);
    list.add({}, { signal });
    controller.abort();
    expect(list.size).toBe(0);
  });

  it('still removes the other listeners after one has left', () => {
    const controller = new AbortController();
    const list = new ListenerList();
    const [leaving, staying] = [{}, {}].map((listener) => list.add(listener, { signal: controller.signal }));
    leaving.dispose();
    expect(staying.active).toBe(true);
    controller.abort();
    expect([staying.active, list.size]).toEqual([false, 0]);
  });

  it('adds nothing if it has aborted', () => {
    const onFirstListener = jest.fn();
    const list = new ListenerList({ onFirstListener });
    expect(list.add({}, { signal: AbortSignal.abort() }).active).toBe(false);
    expect([list.size, onFirstListener.mock.calls]).toEqual([0, []]);
  });

  it('reaches every list even if the hook of one throws', async () => {
    const controller = new AbortController();
    const lists = [new ListenerList({ onLastListener: throwing('hook') }), new ListenerList()];
    for (const list of lists) list.add({}, { signal: controller.signal });
    const unhandled = await unhandledAfter(() => controller.abort());
    expect([lists.map((list) => list.size), unhandled]).toEqual([[0, 0], ['hook']]);
  });
});

describe.each([1, 40])('among %i listeners,', (size) => {
  /** Adds a listener that only the list holds. */
  function addUnheld(list, options) {
    while (list.size < size - 1) list.add({});
    const listener = { m: () => {} };
    const subscription = list.add(listener, options);
    list.has(listener);
    list.fire('m', 1);
    return { subscription, reference: new WeakRef(listener) };
  }

  it('a weak one is collected, and removed with no fire', () => {
    const output = runScript(`
      const list = new (require('listener-support').ListenerList)({ onLastListener: () => console.log('last') });
      while (list.size < ${size - 1}) list.add({});
      const subscription = list.add({ m() {} }, { weak: true, signal: new AbortController().signal });
      list.has({});
      list.fire('m', 1);
      (async () => {
        for (let round = 0; round < 100 && subscription.active; round++) {
          await new Promise(setImmediate);
          gc();
        }
        console.log([subscription.active, list.size].join());
      })();`);
    expect(output).toEqual([...(size === 1 ? ['last'] : []), `false,${size - 1}`]);
  });

  it('a weak one is passed over between its collection and its finalizer', async () => {
    const list = new ListenerList({ allowDuplicates: true });
    addUnheld(list, { weak: true });
    await tick();
    gc();
    expect(list.toArray()).toHaveLength(size - 1);
    for (let i = 0; i < 20; i++) list.add({});
    expect(list.has({})).toBe(false);
    list.fire('m', 1);
    expect(list.size).toBe(size + 19);
  });

  it.each([[undefined], [{ signal: new AbortController().signal }]])(
    'a removed one is kept alive by neither the list nor its subscription (%#)',
    async (options) => {
      const list = new ListenerList();
      const { subscription, reference } = addUnheld(list, options);
      await collectGarbage();
      expect(reference.deref() !== undefined).toBe(true);
      subscription.dispose();
      await collectGarbage();
      expect([reference.deref(), subscription.active, list.size]).toEqual([undefined, false, size - 1]);
    },
  );
});

it('weak: a listener that is held elsewhere stays, and does not keep the list alive', async () => {
  const { heard, say } = tracer();
  const listener = { m: say('heard') };
  const kept = new ListenerList();
  kept.add(listener, { weak: true });
  const neighbour = (() => {
    const dropped = new ListenerList();
    dropped.add(listener, { weak: true });
    dropped.add({});
    return new WeakRef(dropped.toArray()[1]);
  })();
  await collectGarbage();
  kept.fire('m', 1);
  expect([heard, neighbour.deref(), kept.remove(listener)]).toEqual([['heard'], undefined, true]);
});

it('weak: a listener that lives long may come and go without a leak', () => {
  const [bytes] = runScript(`
    const list = new (require('listener-support').ListenerList)();
    const listener = {};
    const heapAfter = async (rounds) => {
      for (let i = 0; i < rounds; i++) list.add(listener, { weak: true }).dispose();
      await new Promise(setImmediate);
      gc();
      return process.memoryUsage().heapUsed;
    };
    (async () => console.log((-(await heapAfter(1000)) + (await heapAfter(100_000))) / 100_000))();`);
  expect(Number(bytes)).toBeLessThan(40);
});
