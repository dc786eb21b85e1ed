import { EventCycleError, ListenerList } from 'listener-support';
import { gate, thrownBy, throwing, tick, tracer } from '../support/outcomes.js';

describe('a fire', () => {
  describe.each([3, 40, 3000])('over %i listeners, where A removes B and C follows,', (size) => {
    it.each([
      [false, ['A', 'B', 'C']],
      [true, ['A', 'C']],
    ])('with skipRemoved %s calls %j', (skipRemoved, expected) => {
      const { heard, say } = tracer();
      const list = new ListenerList({ skipRemoved });
      const b = say('B');
      list.add(() => {
        heard.push('A');
        list.remove(b);
      });
      list.add(b);
      list.add(say('C'));
      while (list.size < size) list.add(say('other'));
      const others = Array(size - 3).fill('other');

      list.fire('m', 1);
      list.fire('m', 1);

      expect(heard).toEqual([...expected, ...others, 'A', 'C', ...others]);
    });
  });

  it('does not call a listener that was added during it', () => {
    const { heard, say } = tracer();
    const list = new ListenerList();
    const late = say('late');
    list.add(() => list.add(late));
    list.fire('m', 1);
    expect(heard).toEqual([]);
    list.fire('m', 1);
    expect(heard).toEqual(['late']);
  });

  it('looks a method up each time, calls it on its object, and skips an object without it', () => {
    const list = new ListenerList();
    const symbol = Symbol();
    const listener = {};
    list.add(listener);
    list.fire('m', 1);
    list.fire('m');
    listener.m = listener[symbol] = jest.fn();
    list.fire('m', 2);
    list.fire(symbol, 3);
    list.fire('m', 4, 5);
    expect(listener.m.mock.calls).toEqual([[2], [3], [4, 5]]);
    expect(listener.m.mock.contexts.every((context) => context === listener)).toBe(true);
  });

  it('gives a function no `this`', () => {
    const list = new ListenerList();
    const listener = jest.fn();
    list.add(listener);
    list.fire('m', 1);
    list.fire('m');
    expect(listener.mock.contexts).toEqual([undefined, undefined]);
  });
});

it('fireAsync awaits each listener of the snapshot in turn', async () => {
  const { heard, say } = tracer();
  const { open, opened } = gate();
  const list = new ListenerList();
  list.add(async () => {
    heard.push('first begins');
    await opened;
    heard.push('first ends');
  });
  list.add(say('second'));

  const fired = list.fireAsync('m').then(say('done'));
  list.clear();
  list.add(say('late'));
  await tick();
  expect(heard).toEqual(['first begins']);
  open();
  await fired;

  expect(heard).toEqual(['first begins', 'first ends', 'second', 'done']);
});

describe('a subscription', () => {
  it('is a new one when a listener is added again, which is still called once', () => {
    const list = new ListenerList();
    const listener = jest.fn();
    expect(list.add(listener)).not.toBe(list.add(listener));
    list.fire('m', 1);
    expect([list.size, list.has(listener), listener.mock.calls.length]).toEqual([1, true, 1]);
  });

  it('affects only its own registration', () => {
    const list = new ListenerList();
    const listener = () => {};
    const old = list.add(listener);
    old.dispose();
    const current = list.add(listener);
    old.dispose();
    expect([old.active, current.active, list.size]).toEqual([false, true, 1]);
  });

  it('works with `using`', () => {
    const list = new ListenerList();
    {
      using subscription = list.add(() => {});
      expect(subscription.active).toBe(true);
    }
    expect(list.size).toBe(0);
  });

  it('of the earliest duplicate ends on remove, after a later one has left a long list', () => {
    const list = new ListenerList({ allowDuplicates: true });
    const listener = () => {};
    const subscriptions = Array.from({ length: 40 }, () => list.add(listener));
    list.remove(listener);
    subscriptions[5].dispose();
    list.remove(listener);
    expect(subscriptions.flatMap(({ active }, i) => (active ? [] : i))).toEqual([0, 1, 5]);
  });

  it('of the earliest duplicate ends on remove, among half a million', () => {
    const list = new ListenerList({ allowDuplicates: true });
    const listener = () => {};
    const subscriptions = Array.from({ length: 500_000 }, (_, i) => list.add(listener, { order: -(i % 7) }));
    for (let i = 0; i < 499_999; i++) list.remove(listener);
    expect([list.size, subscriptions.findIndex(({ active }) => active)]).toEqual([1, 499_999]);
  });
});

describe('the hooks', () => {
  it('follow the list, whatever empties it', () => {
    const heard = [];
    const list = new ListenerList({
      onFirstListener: () => heard.push(`first ${list.size}`),
      onLastListener: () => heard.push(`last ${list.size}`),
    });
    const listener = () => {};
    const controller = new AbortController();
    list.add(listener).dispose();
    list.add(listener);
    list.remove(listener);
    list.add(listener, { once: true });
    list.fire('m');
    list.add(listener, { signal: controller.signal });
    controller.abort();
    list.add(listener);
    list.add({});
    list.clear();
    list.clear();
    expect(heard).toEqual(Array(5).fill(['first 1', 'last 0']).flat());
  });

  it.each(['onFirstListener', 'onLastListener'])('need not come as a pair: %s', (name) => {
    const hook = jest.fn();
    new ListenerList({ [name]: hook }).add({}).dispose();
    expect(hook).toHaveBeenCalledTimes(1);
  });

  it.each([false, true])('undo the add if onFirstListener throws (having cleared the list: %s)', (clears) => {
    const list = new ListenerList({
      onFirstListener() {
        if (clears) list.clear();
        throw 'offline';
      },
    });
    expect(thrownBy(() => list.add({}))).toBe('offline');
    expect(list.size).toBe(0);
  });

  it('alternate and never nest, when a store calls back at once and the only listener is once', () => {
    const heard = [];
    const list = new ListenerList({
      onFirstListener() {
        heard.push('subscribing');
        list.fire('m');
        heard.push('subscribed');
      },
      onLastListener: () => heard.push('unsubscribed'),
    });
    list.add(() => heard.push('heard'), { once: true });
    expect(heard).toEqual(['subscribing', 'heard', 'subscribed', 'unsubscribed']);
  });

  it('alternate when onLastListener adds a listener, and lose neither failure', () => {
    let failing = false;
    const heard = [];
    const list = new ListenerList({
      onFirstListener: () => (failing ? throwing('first')() : heard.push('first')),
      onLastListener() {
        list.add({});
        heard.push('last');
        if (failing) throw 'last';
      },
    });
    list.add({}).dispose();
    expect(heard).toEqual(['first', 'last', 'first']);
    failing = true;
    expect([thrownBy(() => list.clear()).errors, list.size]).toEqual([['last', 'first'], 0]);
  });

  it('that keep undoing each other end in EventCycleError', () => {
    const list = new ListenerList({ onFirstListener: () => list.clear(), onLastListener: () => list.add({}) });
    const error = thrownBy(() => list.add({}));
    expect([error, error.message]).toEqual([
      expect.any(EventCycleError),
      expect.stringMatching(/undoing each other.*leave the list alone/),
    ]);
  });

  it('do not cost a once listener its call if onLastListener throws', () => {
    const { heard, say } = tracer();
    const list = new ListenerList({ onLastListener: throwing('hook') });
    list.add(say('once'), { once: true });
    expect(thrownBy(() => list.fire('m')).errors).toEqual(['hook']);
    expect(heard).toEqual(['once']);
  });
});

it('warns once past leakThreshold, with the stack of the add', () => {
  const warn = jest.spyOn(console, 'warn').mockImplementation();
  const list = new ListenerList({ leakThreshold: 2 });
  list.add({});
  list.add({});
  expect(warn).not.toHaveBeenCalled();
  (function leakyCaller() {
    list.add({});
  })();
  list.add({});
  expect(warn.mock.calls).toEqual([[expect.stringMatching(/3 listeners[^]*leakyCaller/)]]);
});

describe('a wrong argument', () => {
  it.each([
    [(list) => list.add(null), 'a listener function or object, but got null'],
    [(list) => list.add('x'), 'a listener function or object, but got string x'],
    [(list) => list.remove(undefined), 'a listener function or object, but got undefined'],
    [(list) => list.has(1), 'a listener function or object, but got number 1'],
    [(list) => list.add({}, true), 'options to be of type object, but got boolean true'],
    [(list) => list.add({}, null), 'options to be of type object, but got null'],
    [(list) => list.add({}, { order: NaN }), 'order to be of type number, but got number NaN'],
    [(list) => list.add({}, { once: 1 }), 'once to be of type boolean, but got number 1'],
    [(list) => list.add({}, { weak: 1 }), 'weak to be of type boolean'],
    [(list) => list.add({}, { signal: null }), 'an AbortSignal, but got null'],
    [(list) => list.add({}, { signal: new AbortController() }), 'an AbortSignal, but got object AbortController'],
    [(list) => list.add({}, { signal: { aborted: false } }), 'an AbortSignal, but got object Object'],
    [(list) => list.add(() => {}, { weak: true }), 'a weak listener to be an object, but got function'],
    [(list) => list.fire({}), 'a method name, but got object Object'],
    [(list) => list.fire(1, 1), 'a method name, but got number 1'],
    [() => new ListenerList({ exceptionHandler: 'print' }), 'exceptionHandler to be of type function'],
    [() => new ListenerList({ allowDuplicates: 1 }), 'allowDuplicates to be of type boolean'],
    [() => new ListenerList({ queueNested: 1 }), 'queueNested to be of type boolean'],
    [() => new ListenerList({ leakThreshold: '1' }), 'leakThreshold to be of type number'],
    [() => new ListenerList({ onFirstListener: 1 }), 'onFirstListener to be of type function'],
    [() => new ListenerList({ onLastListener: 1 }), 'onLastListener to be of type function'],
  ])('is a TypeError that changes nothing (%#)', (action, message) => {
    const list = new ListenerList();
    const error = thrownBy(() => action(list));
    expect(error).toBeInstanceOf(TypeError);
    expect(error.message).toContain(message);
    expect(list.size).toBe(0);
  });

  it('makes fireAsync reject', () => expect(new ListenerList().fireAsync(1)).rejects.toThrow(TypeError));
});

describe.each([1, 2, 31, 32, 33, 34, 100])('a list of %i', (size) => {
  it.each([
    ['first to last', (i) => i],
    ['last to first', (i) => size - 1 - i],
    ['scattered', (i) => (i * 7) % size],
  ])('keeps its order while it is emptied %s, and can be filled again', (_, pick) => {
    const list = new ListenerList({ allowDuplicates: true });
    const listeners = Array.from({ length: size }, () => ({}));
    for (let round = 0; round < 2; round++) {
      const subscriptions = listeners.map((listener) => list.add(listener));
      let left = listeners;
      for (let i = 0; i < size; i++) {
        const removed = listeners[pick(i)];
        if (i % 2) subscriptions[pick(i)].dispose();
        else expect(list.remove(removed)).toBe(true);
        left = left.filter((listener) => listener !== removed);
        expect(list.toArray().map((each) => listeners.indexOf(each))).toEqual(
          left.map((each) => listeners.indexOf(each)),
        );
        expect(list.has(removed)).toBe(false);
      }
    }
  });

  it("finds a listener's earliest registration after many later ones came and went", () => {
    const list = new ListenerList({ allowDuplicates: true });
    const listener = {};
    const kept = Array.from({ length: size }, () => list.add(listener));
    for (let i = 0; i < 3 * size; i++) {
      list.add(listener).dispose();
      expect(list.has(listener)).toBe(true);
    }
    list.remove(listener);
    expect(kept.map(({ active }) => active)).toEqual(kept.map((_, i) => i > 0));
  });
});

it("a subscription's dispose is always the same function, and can be replaced or spied on", () => {
  const list = new ListenerList();
  const [spied, replaced] = [list.add({}), list.add({})];
  expect(spied.dispose).toBe(spied.dispose);
  const spy = jest.spyOn(spied, 'dispose');
  spied[Symbol.dispose]();
  replaced.dispose = jest.fn();
  replaced.dispose();
  expect([spy.mock.calls.length, spied.active, replaced.active]).toEqual([1, false, true]);
});

describe('snapshot', () => {
  it('gives the listeners in calling order as forEach presents them, for a loop that stops early', () => {
    const list = new ListenerList({ lastFirst: true });
    const [asked, presented] = [[], []];
    list.add(() => asked.push('never'));
    list.add(() => !asked.push('veto'));
    list.add({ mayClose: () => asked.push('agrees') });
    list.forEach((listener) => presented.push(listener));
    expect(list.snapshot().map((listener) => presented.indexOf(listener))).toEqual([0, 1, 2]);
    expect([list.snapshot().every((listener) => listener.mayClose()), asked]).toEqual([false, ['agrees', 'veto']]);
  });

  it('uses up no once, and is a copy', () => {
    const list = new ListenerList();
    const listener = jest.fn();
    list.add(listener, { once: true });
    const before = list.snapshot();
    list.snapshot().pop().m();
    list.add({});
    list.fire('m');
    expect([listener.mock.calls.length, before.length, list.size]).toEqual([2, 1, 1]);
  });
});

it.each([3, 40])('lastFirst removes the latest of %i duplicates', (count) => {
  const list = new ListenerList({ lastFirst: true, allowDuplicates: true });
  const listener = {};
  const subscriptions = Array.from({ length: count }, () => list.add(listener));
  subscriptions.at(-2).dispose();
  list.remove(listener);
  subscriptions.push(list.add(listener));
  list.remove(listener);
  list.remove(listener);
  expect(subscriptions.filter(({ active }) => active).length).toBe(count - 3);
  expect(subscriptions.slice(-4).some(({ active }) => active)).toBe(false);
});

it.each([0, 1, 2, 3, 4])('a fire passes on exactly its %i arguments, with the listener as this', async (count) => {
  const args = ['a', 'b', 'c', 'd'].slice(0, count);
  const listener = { m: jest.fn() };
  const list = new ListenerList();
  list.add(listener);
  list.fire('m', ...args);
  await list.fireAsync('m', ...args);
  expect(listener.m.mock.calls).toEqual([args, args]);
  expect(listener.m.mock.contexts).toEqual([listener, listener]);
});

it.each([false, true])(
  'a long list with lastFirst %s removes duplicates in order, around a disposed one',
  (lastFirst) => {
    const list = new ListenerList({ allowDuplicates: true, lastFirst });
    for (let i = 0; i < 40; i++) list.add({});
    const listener = {};
    const adds = [0, 1, 2, 3].map(() => list.add(listener));
    adds[1].dispose();
    adds.push(list.add(listener));

    const left = [];
    while (list.remove(listener)) left.push(adds.flatMap(({ active }, i) => (active ? [i] : [])).join(''));

    expect(left).toEqual(lastFirst ? ['023', '02', '0', ''] : ['234', '34', '4', '']);
  },
);
