import { format, inspect } from 'node:util';
import { EventCycleError, ListenerList, ListenerSupport } from 'listener-support';
import { thrownBy, tick, tracer } from '../../support/outcomes.js';

it.each([
  [undefined, 'forEachListener', 'addListener'],
  ['Door', 'forEachDoorListener', 'addDoorListener'],
])('a source named %s has %s', (name, forEach, add) => {
  const { heard, say } = tracer();
  const source = new (ListenerSupport(name))();
  source[forEach](say('nobody'));
  source[add]({ opened: say('opened') });
  source[forEach]((listener) => listener.opened());
  expect(heard).toEqual(['opened']);
});

it('presents a function as one object whose method calls it, without `this`', () => {
  const list = new ListenerList();
  const listener = jest.fn(() => 'result');
  const symbol = Symbol();
  const seen = [];
  list.add(listener);
  list.forEach((each) => seen.push(each, each.opened(1, 2), 'opened' in each));
  list.forEach((each) => seen.push(each === seen[0], each[symbol](3)));
  expect(seen.slice(1)).toEqual(['result', true, true, 'result']);
  expect([listener.mock.calls, listener.mock.contexts]).toEqual([
    [[1, 2], [3]],
    [undefined, undefined],
  ]);
});

it.each([undefined, { order: 1 }])('a function has every method, and one object in all lists (%j)', (options) => {
  const listener = () => {};
  const seen = [];
  for (const list of [new ListenerList(), new ListenerList()]) {
    list.add(listener, options);
    list.forEach((each) => seen.push(each));
  }
  expect([seen[0] === seen[1], 'neverCalled' in seen[0]]).toEqual([true, true]);
});

it('does not call a function whose object is returned, printed or serialised', async () => {
  const list = new ListenerList();
  const listener = jest.fn();
  list.add(listener);
  list.forEach((each) => (JSON.stringify(each), String(each), each));
  await tick();
  expect(listener).not.toHaveBeenCalled();
});

it.each([undefined, { once: true }])(
  'hands a rejection to the handler, with the listener as registered (%j)',
  async (options) => {
    const exceptionHandler = jest.fn();
    const list = new ListenerList({ exceptionHandler });
    const listener = () => Promise.reject('late');
    list.add(listener, options);
    list.forEach((each) => each.opened(), 'event');
    await tick();
    expect(exceptionHandler.mock.calls).toEqual([['late', { listener, event: 'event' }]]);
  },
);

it('counts towards the nesting limit', () => {
  const list = new ListenerList();
  let calls = 0;
  const action = () => list.forEach(action, calls++);
  list.add({});
  list.add({});
  expect([thrownBy(() => list.forEach(action)), calls]).toEqual([expect.any(EventCycleError), 256]);
});

it('refuses what is no action, even with nobody listening', () => {
  expect(() => new ListenerList().forEach('opened')).toThrow(/^Expected an action, as in .* but got string opened/);
});

it('a source works after a deep freeze', () => {
  const deepFreeze = (value) => {
    for (const key of Reflect.ownKeys(value)) if (typeof value[key] === 'object') deepFreeze(value[key]);
    return Object.freeze(value);
  };
  const { heard, say } = tracer();
  const source = deepFreeze(new (ListenerSupport())());
  source.addListener(say('heard'));
  source.fire('m');
  expect(heard).toEqual(['heard']);
});

it('two mixins whose methods were copied onto one class keep a list each', () => {
  const { heard, say } = tracer();
  class Both extends ListenerSupport('Door') {}
  const { addLockListener, fireLockEvent } = ListenerSupport('Lock').prototype;
  const both = Object.assign(new Both(), { addLockListener, fireLockEvent });
  both.addDoorListener(say('door'));
  both.addLockListener(say('lock'));
  both.fireLockEvent('m');
  expect(heard).toEqual(['lock']);
});

it("a function's object works frozen and behind a proxy, and shows no member", () => {
  const list = new ListenerList();
  const listener = jest.fn();
  list.add(listener);
  list.forEach((each) => {
    new Proxy(each, {}).opened(1);
    Object.freeze(each).closed(2);
    expect(Object.keys(each)).toEqual([]);
  });
  expect(listener.mock.calls).toEqual([[1], [2]]);
});

describe.each([
  ['forEach', (list, action) => list.forEach(action)],
  ['snapshot', (list, action) => list.snapshot().forEach((listener) => action(listener))],
])('what %s gives for a function', (_, each) => {
  function listWith(listener, others = 0) {
    const list = new ListenerList();
    for (let i = 0; i < others; i++) list.add(() => {});
    list.add(listener);
    return list;
  }

  it('prints as the function, and neither printing nor comparing calls it', () => {
    let calls = 0;
    const onOpen = () => calls++;
    const printed = [];
    each(listWith(onOpen), (listener) => {
      printed.push(inspect(listener), format('%o', [listener]).includes('onOpen'));
      inspect(listener, { customInspect: false, showHidden: true });
      format('%s %j %d', listener, listener, listener);
      expect(thrownBy(() => expect([listener]).toEqual([{}])).message).toContain('toEqual');
    });
    expect([printed, calls]).toEqual([['[Function: onOpen]', true], 0]);
  });

  it.each([0, 40])('is found, is not added again, and is removed (among %i others)', (others) => {
    const list = listWith(() => {}, others);
    const answers = new Set();
    each(list, (listener) => {
      list.add(listener);
      answers.add([list.has(listener), list.remove(listener), list.has(listener)].join());
    });
    expect([[...answers], list.size]).toEqual([['true,true,false'], 0]);
  });

  it("can be called, and has the methods that a function's own members would hide", () => {
    const listener = jest.fn();
    each(listWith(listener), (presented) => {
      presented(1);
      for (const method of ['name', 'length', 'apply']) presented[method](method);
    });
    expect(listener.mock.calls).toEqual([[1], ['name'], ['length'], ['apply']]);
  });

  it('has a method called name or length, also where a helper calls it', () => {
    const listener = jest.fn();
    const helper = (presented) => [presented.name(1), presented.length(2)];
    const others = { push() {} };
    each(listWith(listener), (presented) => others.push(helper(presented)));
    expect(listener.mock.calls).toEqual([[1], [2]]);
  });

  it('can be added to another list, even weakly', () => {
    const listener = jest.fn();
    const other = new ListenerList();
    each(listWith(listener), (presented) => other.add(presented, { weak: true }));
    each(other, (presented) => other.remove(presented) && presented.m(1));
    expect([listener.mock.calls, other.size]).toEqual([[[1]], 0]);
  });
});

it('does not make a presented function look like a class', () => {
  const list = new ListenerList();
  list.add(() => {});
  const [presented] = list.snapshot();
  void presented.prototype;
  expect(Object.getOwnPropertyDescriptor(presented, 'prototype')?.writable).not.toBe(false);
});

it.each(['name', 'length'])('a function has a method called %s, whichever action met it first', (method) => {
  const [first, second, listener] = [new ListenerList(), new ListenerList(), jest.fn()];
  first.add(listener);
  second.add(listener);
  first.forEach((l) => l.opened('first'));
  second.forEach((l) => l[method]('second'));
  expect(listener.mock.calls).toEqual([['first'], ['second']]);
});
