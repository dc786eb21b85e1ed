import { inspect } from 'node:util';
import { ListenerList, ListenerSupport, ProtectedListenerSupport } from 'listener-support';
import { ApplicationContext, EventListener } from 'listener-support/application';
import { PropertyChangeSupport, VetoableChangeSupport } from 'listener-support/beans';
import { DispatchSupport, EventType, TypedEvent } from 'listener-support/dispatch';

const type = new EventType('type');
const door = [(s, l) => s.addDoorListener(l), (s) => s.fireDoorEvent('m')];
const node = [(s, l) => s.addEventHandler(type, l), (s) => s.fireEvent(new TypedEvent(type))];

describe.each([
  ['a source', class extends ListenerSupport('Door') {}, [], ...door],
  ['a source with a base', class extends ListenerSupport('Door', class {}) {}, [], ...door],
  [
    'a protected source',
    class extends ProtectedListenerSupport('Door') {},
    [],
    door[0],
    (s) => s.listenerList('Door').fire('m'),
  ],
  ['a list', ListenerList, [], (s, l) => s.add(l), (s) => s.fire('m')],
  ['a node', class extends DispatchSupport() {}, [], ...node],
  ['a node with a base', class extends DispatchSupport(class {}) {}, [], ...node],
  [
    'a property support',
    PropertyChangeSupport,
    [{}],
    (s, l) => s.addPropertyChangeListener(l),
    (s) => s.firePropertyChange('x', 1, 2),
  ],
  [
    'a veto support',
    VetoableChangeSupport,
    [{}],
    (s, l) => s.addVetoableChangeListener(l),
    (s) => s.fireVetoableChange('x', 1, 2),
  ],
  ['a context', ApplicationContext, [], (s, l) => s.addApplicationListener(Number, l), (s) => s.publishEvent(1)],
])('%s', (_, Class, args, add, fire) => {
  const make = () => Object.assign(new Class(...args), { open: true });
  const bare = () => Object.create(Class.prototype);

  function expectApart(a, b) {
    const heard = [];
    add(a, () => heard.push('a'));
    add(b, () => heard.push('b'));
    fire(a);
    fire(b);
    expect(heard).toEqual(['a', 'b']);
  }

  it('compares and logs as its own fields', () => {
    const source = make();
    add(source, () => {});
    fire(source);
    expect(source).toEqual({ open: true });
    expect(inspect(source)).toMatch(/^\w* ?{ open: true }$/);
  });

  /** A copy cannot know the bean of a support, or the options of a context. */
  function expectApartOrRefused(source, copy) {
    if (![PropertyChangeSupport, VetoableChangeSupport, ApplicationContext].includes(Class))
      return expectApart(source, copy);
    for (const use of [add, fire]) expect(() => use(copy, () => {})).toThrow(/copy of a|is a copy/i);
  }

  it('has a list apart from that of another, onto which it is copied', () => {
    const source = make();
    expectApart(source, Object.assign(make(), source));
  });

  it('has a list apart from that of a copy', () => {
    const source = make();
    const copy = Object.assign(bare(), source);
    expectApartOrRefused(source, copy);
    expect(copy).toEqual({ open: true });
  });

  it('has a list apart from that of a deep copy of all keys, which meets no cycle', () => {
    const deepCopy = (value) => {
      if (typeof value !== 'object' || value === null) return value;
      const copy = Array.isArray(value) ? [] : Object.create(Object.getPrototypeOf(value));
      for (const key of Reflect.ownKeys(value)) copy[key] = deepCopy(value[key]);
      return copy;
    };
    const source = make();
    add(source, () => {});
    fire(source);
    expectApartOrRefused(source, deepCopy(source));
  });

  it('keeps its instances apart after a call on the prototype', () => {
    expectApartOrRefused(make(), Class.prototype);
    expectApart(make(), make());
    expectApartOrRefused(bare(), bare());
  });

  it('gives a Subscription whose copy can dispose', () => {
    const subscription = add(make(), () => {});
    ({ ...subscription }).dispose();
    expect(subscription.active).toBe(false);
  });

  it('gives a Subscription that logs in a line, and works detached, frozen and behind a proxy', () => {
    const source = make();
    const listener = jest.fn();
    const subscription = new Proxy(Object.freeze(add(source, listener)), {});
    expect(inspect(subscription)).toBe('Subscription { active: true }');
    const { dispose } = subscription;
    dispose('an argument, as from an emitter');
    fire(source);
    expect([subscription.active, listener.mock.calls]).toEqual([false, []]);
  });
});

it('a copy of a list that has options is refused, as it has lost them', () => {
  const copy = Object.assign(Object.create(ListenerList.prototype), new ListenerList({ onFirstListener() {} }));
  expect(() => copy.add({})).toThrow(/is a copy, which has lost its options/);
});

it('the Subscription of a registered object, of a callback and of an aborted add works copied and detached', () => {
  class Service {
    @EventListener(Number)
    hear() {}
  }
  const subscriptions = [
    new ApplicationContext().register(new Service()),
    type.addCallback(() => {}),
    new ListenerList().add({}, { signal: AbortSignal.abort() }),
  ];
  for (const { dispose } of subscriptions.map((each) => ({ ...each }))) dispose();
  expect(subscriptions.map(({ active }) => active)).toEqual([false, false, false]);
});

it('a type, an event under way and a dispatcher show only their public fields', () => {
  const target = new (DispatchSupport())();
  let fields;
  target.addEventHandler(type, (event) => (fields = Object.keys(event)));
  target.fireEvent(new TypedEvent(type));
  expect(fields.sort()).toEqual(['eventType']);
  expect(Reflect.ownKeys({ ...type }).sort()).toEqual(['name', 'superType']);
  expect({ ...target.getEventDispatcher() }).toEqual({ node: target });
});

it('a copy of an event has an outcome of its own', () => {
  const event = new TypedEvent(type);
  const copy = Object.assign(new TypedEvent(type), event);
  copy.consume();
  expect([event.isConsumed(), copy.isConsumed()]).toEqual([false, true]);
});
