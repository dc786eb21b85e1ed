// The default error rule in every entry point, which the Java recordings cannot cover.
import fc from 'fast-check';
import { EventException, ListenerList, ListenerSupport } from 'listener-support';
import { ApplicationContext } from 'listener-support/application';
import { ActionEvent } from 'listener-support/awt';
import { PropertyChangeSupport } from 'listener-support/beans';
import { EventType, TypedEvent } from 'listener-support/dispatch';
import { Node } from '../../dispatch/tree.js';
import { throwing } from '../../support/outcomes.js';

// Each model has `add(listener, place, options)`, where `place` picks one of its lists, and `fire()`.
function core(method) {
  const list = new ListenerList();
  return {
    add: (listener, place, options) => list.add(place % 2 ? listener : { m: listener }, options),
    fire: () => list[method]('m', 1),
  };
}

function awt() {
  const button = new (ListenerSupport('Action', { allowDuplicates: true }))();
  return {
    add: (actionPerformed, _, options) => button.addActionListener({ actionPerformed }, options),
    fire: () => button.fireActionEvent('actionPerformed', new ActionEvent(button, 1001, 'go')),
  };
}

function beans() {
  const support = new PropertyChangeSupport({});
  return {
    add: (listener, place, options) =>
      support.addPropertyChangeListener(...(place % 2 ? ['x'] : []), listener, options),
    fire: () => support.firePropertyChange('x', 1, 2),
  };
}

function typePair() {
  const base = new EventType('base');
  return [new EventType(base, 'sub'), base];
}

function callbacks(method) {
  const types = typePair();
  return {
    add: (listener, place, options) => types[place % 2].addCallback(listener, options),
    fire: () => types[0][method](new TypedEvent(types[0])),
  };
}

function route() {
  const types = typePair();
  const root = new Node('root');
  const middle = new Node('middle', root);
  const nodes = [root, middle, new Node('leaf', middle)];
  const original = middle.getEventDispatcher();
  middle.setEventDispatcher({ dispatchEvent: (event, tail) => original.dispatchEvent(event, tail) });
  return {
    add: (listener, place, options) =>
      nodes[place % 3][place < 6 ? 'addEventFilter' : 'addEventHandler'](types[place % 2], listener, options),
    fire: () => nodes[2].fireEvent(new TypedEvent(types[0])),
  };
}

function application(method) {
  const parent = new ApplicationContext();
  const child = new ApplicationContext({ parent });
  return {
    add: (listener, place, options) =>
      (place % 3 ? child : parent).addApplicationListener(place % 2 ? Number : Object, listener, {
        ...options,
        async: place > 8,
      }),
    async fire() {
      try {
        await child[method](1);
      } finally {
        await Promise.all([child.whenIdle(), parent.whenIdle()]);
      }
    },
  };
}

const BEHAVIOURS = {
  returns: () => 'ignored',
  throws: (raise) => throwing(raise())(),
  'throws in a nested fire': (raise) => {
    const inner = new ListenerList();
    for (let i = 0; i < 2; i++) inner.add(() => throwing(raise())());
    inner.fire('m', 1);
  },
  resolves: async () => {},
  rejects: (raise) => Promise.resolve().then(() => throwing(raise())()),
};

it.each([
  ['fire', () => core('fire'), false],
  ['fireAsync', () => core('fireAsync'), true],
  ['action events', awt, false],
  ['bound properties', beans, false],
  ['trigger', () => callbacks('trigger'), false],
  ['triggerAsync', () => callbacks('triggerAsync'), true],
  ['capture and bubble', route, false],
  ['publishEvent', () => application('publishEvent'), true],
  ['publishEventAsync', () => application('publishEventAsync'), true],
])(
  '%s: whichever listeners fail, each runs once and every error arrives once',
  async (name, create, takesRejections) => {
    const behaviours = Object.keys(BEHAVIOURS).filter((behaviour) => takesRejections || behaviour !== 'rejects');
    const options = fc.constantFrom(undefined, undefined, undefined, { order: 1 }, { once: true });
    const plans = fc.array(fc.tuple(fc.constantFrom(...behaviours), fc.nat(11), options), { maxLength: 12 });

    const property = fc.asyncProperty(plans, async (plan) => {
      const { add, fire } = create();
      const [called, raised, arrived] = [[], [], []];
      // Only publishEvent has failures that nobody can catch.
      jest
        .spyOn(console, 'error')
        .mockImplementation((text) => arrived.push(...text.match(/(?<=^(Caused by )?)\d+$/gm).map(Number)));
      plan.forEach(([behaviour, place, listenerOptions], id) => {
        const listener = () => (called.push(id), BEHAVIOURS[behaviour](() => raised.push(raised.length) - 1));
        add(listener, place, listenerOptions);
      });

      try {
        await fire();
      } catch (error) {
        expect(error).toBeInstanceOf(EventException);
        arrived.push(...error.errors);
      }

      const ascending = (numbers) => numbers.toSorted((a, b) => a - b);
      expect(ascending(called)).toEqual(plan.map((_, id) => id));
      expect(name === 'publishEvent' ? ascending(arrived) : arrived).toEqual(raised);
    });
    await fc.assert(property, { seed: 1, numRuns: 200 });
  },
);
