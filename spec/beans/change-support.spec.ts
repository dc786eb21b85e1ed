import { EventCycleError, EventObject } from 'listener-support';
import {
  IndexedPropertyChangeEvent,
  PropertyChangeEvent,
  PropertyChangeSupport,
  VetoableChangeSupport,
} from 'listener-support/beans';
import { thrownBy, throwing, tracer } from '../support/outcomes.js';

/** The events that are made from now until the test ends, which a class between theirs and its base notes. */
function countEvents() {
  const made = [];
  class Noted extends EventObject {
    constructor(source) {
      super(source);
      made.push(this);
    }
  }
  Object.setPrototypeOf(PropertyChangeEvent, Noted);
  return made;
}
afterEach(() => Object.setPrototypeOf(PropertyChangeEvent, EventObject));

describe.each([
  ['Property', PropertyChangeSupport],
  ['Vetoable', VetoableChangeSupport],
])('%sChangeSupport', (kind, Support) => {
  const bean = {};
  const methodsOf = (support) => ({
    support,
    add: (...args) => support[`add${kind}ChangeListener`](...args),
    remove: (...args) => support[`remove${kind}ChangeListener`](...args),
    get: (...args) => support[`get${kind}ChangeListeners`](...args),
    fire: (...args) => support[`fire${kind}Change`](...args),
  });
  const create = (options = undefined) => methodsOf(new Support(bean, options));

  it.each([
    [NaN, NaN, 0],
    [0, -0, 0],
    [undefined, undefined, 0],
    [bean, bean, 0],
    [null, null, 1],
    [null, undefined, 1],
    [1, '1', 1],
    [{}, {}, 1],
  ])('from %p to %p fires and allocates %i events', (oldValue, newValue, count) => {
    const { add, fire } = create();
    const listener = jest.fn();
    add(listener);
    const made = countEvents();
    fire('x', oldValue, newValue);
    expect([listener.mock.calls.length, made.length]).toEqual([count, count]);
  });

  it('allocates no event while nobody listens to the property', () => {
    const { add, fire } = create();
    add('y', throwing('called'));
    const made = countEvents();
    fire('x', 1, 2);
    expect(made).toEqual([]);
  });

  it('asks `equals`, but never about null or undefined', () => {
    const { add, fire } = create({ equals: (a, b) => a.id === b.id });
    const heard = [];
    add((event) => heard.push(event.propertyName));
    fire('same', { id: 1 }, { id: 1 });
    fire('other', { id: 1 }, { id: 2 });
    fire('set', undefined, { id: 1 });
    fire('unset', { id: 1 }, undefined);
    fire('unknown', null, null);
    expect(heard).toEqual(['other', 'set', 'unset', 'unknown']);
  });

  it('with compareNulls takes null for a value, which `equals` still never gets', () => {
    const { add, fire } = create({ compareNulls: true, equals: (a, b) => a.id === b.id });
    const heard = [];
    add((event) => heard.push(event.propertyName));
    fire('same', null, null);
    fire('set', null, { id: 1 });
    fire('cleared', { id: 1 }, null);
    fire('other', undefined, null);
    expect(heard).toEqual(['set', 'cleared', 'other']);
  });

  it('fires an existing event as it is, unless its values are equal', () => {
    const { add, fire } = create();
    const listener = jest.fn();
    const event = new PropertyChangeEvent('other', 'x', 1, 2);
    add('x', listener);
    fire(event);
    fire(new PropertyChangeEvent('other', 'x', 1, 1));
    expect(listener).toHaveBeenCalledTimes(1);
    expect(listener.mock.calls[0][0]).toBe(event);
  });

  it('applies listener options', () => {
    const { add, fire, support } = create();
    const { heard, say } = tracer();
    const controller = new AbortController();
    add('x', say('named'), { signal: controller.signal });
    add('x', say('named first'), { order: -1, once: true });
    add(say('all'), { once: true });
    fire('x', 1, 2);
    fire('x', 2, 3);
    expect([support.hasListeners(null), support.hasListeners('x')]).toEqual([false, true]);
    controller.abort();
    expect([heard, support.hasListeners('x')]).toEqual([['named first', 'all', 'named', 'named'], false]);
  });

  it('sorts named and unnamed listeners by order, and ties with the unnamed first', () => {
    const { add, fire } = create();
    const { heard, say } = tracer();
    add('x', say('named'));
    add('x', say('named 2'), { order: 2 });
    add('x', say('named 1'), { order: 1 });
    add(say('all last'), { order: Infinity });
    add(say('all'));
    add(say('all 2'), { order: 2 });
    fire('x', 1, 2);
    expect(heard).toEqual(['named 1', 'all 2', 'named 2', 'all', 'named', 'all last']);
  });

  it('counts and lists the named listeners too, when it is given no name', () => {
    const { add, get, support } = create();
    const [named, all] = [() => {}, () => {}];
    const subscriptions = [add('x', named), add('y', named)];
    expect([support.hasListeners(), support.hasListeners(null)]).toEqual([true, false]);
    subscriptions.push(add(all));
    expect(get()).toEqual([all, named, named]);
    for (const subscription of subscriptions.reverse().slice(0, 2)) subscription.dispose();
    expect([support.hasListeners(), get()]).toEqual([true, [named]]);
    subscriptions[2].dispose();
    expect([support.hasListeners(), get()]).toEqual([false, []]);
  });

  it('refuses every use of a copy, which cannot know its bean', () => {
    const { support } = create();
    const copy = methodsOf(Object.assign(Object.create(Support.prototype), support));
    for (const use of [() => copy.add(() => {}), () => copy.fire('x', 1, 2), () => copy.support.hasListeners()]) {
      expect(thrownBy(use)).toMatchObject({
        name: 'TypeError',
        message: expect.stringContaining(`new ${Support.name}(`),
      });
    }
  });

  it('refuses a Subscription in a remove, and removes nothing', () => {
    const { add, remove } = create();
    const subscription = add('x', () => {});
    for (const name of [[], ['x'], ['y']]) expect(() => remove(...name, subscription)).toThrow(/dispose/);
    expect(subscription.active).toBe(true);
  });

  it.each(['constructor', '__proto__', '', 'null'])('treats "%s" as any other name', (name) => {
    const { add, get, remove } = create();
    const listener = () => {};
    add(name, listener);
    expect([get('x'), get(name), remove(listener), remove(name, listener)]).toEqual([[], [listener], false, true]);
  });

  it('works frozen and behind a proxy, and stays out of JSON', () => {
    const { support, fire } = create();
    const listener = jest.fn();
    methodsOf(new Proxy(Object.freeze(support), {})).add(listener);
    fire('x', 1, 2);
    expect(listener.mock.calls[0][0].getSource()).toBe(bean);
    expect(JSON.stringify(support)).toBe('{}');
  });

  it('ends a cycle', () => {
    const { add, fire } = create();
    for (let i = 0; i < 2; i++) add((event) => fire('x', event.newValue, event.newValue + 1));
    expect(() => fire('x', 0, 1)).toThrow(EventCycleError);
  });

  it.each([
    [({ add }) => add(null), 'a listener'],
    [({ add }) => add('x'), 'a listener'],
    [({ add }) => add('x', () => {}, { order: NaN }), 'order'],
    [({ add }) => add(null, {}), 'the property name'],
    [({ add }) => add(7, {}), 'the property name'],
    [({ remove }) => remove('x', null), 'a listener'],
    [({ remove }) => remove(() => {}, 'x'), 'Write the name first'],
    [({ add }) => add(() => {}, 'x'), 'Write the name first'],
    [({ add }) => add('x', { changed() {} }), 'Change(event)'],
    [({ add }) => add('x', class Display {}), 'Display'],
    [({ add }) => add('x', () => {}, { onec: true }), 'onec'],
    [() => create({ equal() {} }), 'equal'],
    [({ fire }) => fire(PropertyChangeEvent), 'the property name'],
    [({ get }) => get(null), 'the property name'],
    [({ fire }) => fire(undefined, 1, 1), 'the property name'],
    [({ fire }) => fire({ propertyName: 'x' }), 'the property name'],
    [({ support }) => support.hasListeners(7), 'the property name'],
    [() => new Support(null), 'a source'],
    [() => create({ equals: true }), 'equals'],
  ])('refuses a wrong argument (%#)', (action, expected) => {
    const methods = create();
    expect(thrownBy(() => action(methods))).toMatchObject({
      name: 'TypeError',
      message: expect.stringContaining(expected),
    });
    expect(methods.support.hasListeners('x')).toBe(false);
  });
});

describe('bound properties', () => {
  class Bean {
    changes = new PropertyChangeSupport(this);
    value = 0;
    set(value) {
      const old = this.value;
      this.value = value;
      this.changes.firePropertyChange('value', old, value);
    }
  }

  function bind(convert) {
    const [a, b] = [new Bean(), new Bean()];
    a.changes.addPropertyChangeListener('value', (event) => b.set(convert(event.newValue)));
    b.changes.addPropertyChangeListener('value', (event) => a.set(convert(event.newValue)));
    return [a, b];
  }

  it.each([5, NaN])('of two beans that follow each other settle on %p', (value) => {
    const [a, b] = bind((same) => same);
    a.set(value);
    expect([a.value, b.value]).toEqual([value, value]);
  });

  it('of two beans that follow each other settle on null with compareNulls', () => {
    const [a, b] = [new Bean(), new Bean()];
    for (const [bean, other] of [
      [a, b],
      [b, a],
    ]) {
      bean.changes = new PropertyChangeSupport(bean, { compareNulls: true });
      bean.changes.addPropertyChangeListener('value', (event) => other.set(event.newValue));
    }
    a.set(null);
    expect([a.value, b.value]).toEqual([null, null]);
  });

  it('of two beans that never agree end in EventCycleError', () => {
    expect(() => bind((value) => value + 1)[0].set(1)).toThrow(EventCycleError);
  });

  it('report the failures of both lists in one EventException', () => {
    const bean = new Bean();
    bean.changes.addPropertyChangeListener('value', throwing('named'));
    bean.changes.addPropertyChangeListener(throwing('all'));
    expect(thrownBy(() => bean.set(1)).errors).toEqual(['all', 'named']);
  });

  it('report an element that changes, and allocate nothing for one that does not', () => {
    const { changes } = new Bean();
    const heard = [];
    changes.addPropertyChangeListener('list', (event) => heard.push(`${event}`));
    const made = countEvents();
    changes.fireIndexedPropertyChange('list', 2, 'a', 'a');
    changes.fireIndexedPropertyChange('list', 2, 'a', 'b');
    changes.firePropertyChange('list', [1], [2]);
    expect(made).toHaveLength(2);
    expect(heard).toEqual([
      'IndexedPropertyChangeEvent[propertyName=list; index=2; oldValue=a; newValue=b; source=Bean]',
      'PropertyChangeEvent[propertyName=list; oldValue=1; newValue=2; source=Bean]',
    ]);
  });

  it('refuse an index that is no integer', () => {
    expect(() => new Bean().changes.fireIndexedPropertyChange('list', '2', 1, 1)).toThrow(/index to be an integer/);
    expect(() => new IndexedPropertyChangeEvent({}, 'list', 1, 2, 0.5)).toThrow(/index to be an integer/);
  });
});
