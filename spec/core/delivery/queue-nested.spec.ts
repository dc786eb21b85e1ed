import { EventCycleError, FAIL_FAST, ListenerList, ListenerSupport } from 'listener-support';
import { ApplicationContext, ContextClosedEvent } from 'listener-support/application';
import { PropertyChangeSupport } from 'listener-support/beans';
import { thrownBy, throwing } from '../../support/outcomes.js';

let heard;
beforeEach(() => void (heard = []));
const record = (value) => void heard.push(value);

describe.each(
  Object.entries({
    list(options) {
      const list = new ListenerList(options);
      return { add: (listener) => list.add(listener), fire: (n) => list.fire('m', n) };
    },
    source(options) {
      const source = new (ListenerSupport(options))();
      return { add: (listener) => source.addListener(listener), fire: (n) => source.forEachListener((l) => l.m(n)) };
    },
    support(options) {
      const support = new PropertyChangeSupport({}, options);
      return {
        add: (listener) => support.addPropertyChangeListener('x', (event) => listener(event.newValue)),
        fire: (n) => support.firePropertyChange('x', -1, n),
      };
    },
    context(options) {
      const context = new ApplicationContext(options);
      return { add: (l) => context.addApplicationListener(Number, l), fire: (n) => context.publishEvent(n) };
    },
  }),
)('a %s', (_, create) => {
  const queueing = (options = {}) => create({ queueNested: true, ...options });

  it.each([
    [true, [99, 10]],
    [undefined, [10, 99]],
  ])('with queueNested %s tells the listener after a clamp %j', (queueNested, expected) => {
    const { add, fire } = create({ queueNested });
    add((n) => n > 10 && fire(10));
    add(record);
    fire(99);
    expect(heard).toEqual(expected);
  });

  it('delivers in order of firing, to the listeners that were there when each fire was made', () => {
    const { add, fire } = queueing();
    add((n) => {
      if (n < 4) [2 * n, 2 * n + 1].forEach((next) => fire(next));
      if (n !== 1) return;
      early.dispose();
      add((late) => record(`late ${late}`));
    });
    const early = add(record);
    fire(1);
    expect(heard).toEqual([1, 2, 3, 'late 4', 'late 5', 'late 6', 'late 7']);
  });

  it('lets all failures leave through the outermost fire', () => {
    const { add, fire } = queueing();
    add((n) => n < 3 && record(fire(n + 1)));
    add((n) => throwing(n)());
    expect([thrownBy(() => fire(1)).errors, heard]).toEqual([
      [1, 2, 3],
      [undefined, undefined],
    ]);
  });

  it('under FAIL_FAST ends only the fire that failed', () => {
    const { add, fire } = queueing({ exceptionHandler: FAIL_FAST });
    let failing = [1];
    add((n) => n < 3 && fire(n + 1));
    add((n) => failing.includes(n) && throwing(n)());
    add(record);
    expect([thrownBy(() => fire(1)), heard]).toEqual([1, [2, 3]]);
    failing = [1, 3];
    expect(thrownBy(() => fire(1)).errors).toEqual([1, 3]);
  });

  it('allows 256 generations and no more, even if the listener catches the error, and then works again', () => {
    const { add, fire } = queueing();
    add((n) => n === 257 && throwing('first')());
    add((n) => {
      try {
        if (n > 1) fire(n - 1);
      } catch {
        record('caught');
      }
    });
    const error = thrownBy(() => fire(257));
    expect([error, error.cause.errors, heard]).toEqual([expect.any(EventCycleError), ['first'], ['caught']]);
    expect(error.message).toContain('more than 256 deep, or until 100000 fires are queued');
    expect(() => fire(256)).not.toThrow();
  });

  it('allows 100,000 waiting fires and no more, and drops them in a cycle', () => {
    const { add, fire } = queueing();
    let calls = 0;
    add((n) => {
      calls++;
      for (let i = 0; i < n; i++) fire(0);
    });
    expect(() => fire(100_001)).toThrow(EventCycleError);
    fire(100_000);
    expect(calls).toBe(100_002);
  });

  it('does not hold up the fires of another', () => {
    const [a, b] = [queueing(), queueing()];
    a.add(() => record(`after ${b.fire(2)}`));
    b.add(record);
    a.fire(1);
    expect(heard).toEqual([2, 'after undefined']);
  });
});

it('queues neither an awaited fire nor the fires of its listeners', async () => {
  const list = new ListenerList({ queueNested: true });
  list.add((n) => (n === 1 ? void list.fireAsync('m', 2) : n === 3 && list.fire('m', 4)));
  list.add(record);
  list.fire('m', 1);
  await list.fireAsync('m', 3);
  expect(heard).toEqual([2, 1, 4, 3]);
});

describe('with a parent', () => {
  it.each([
    ['child', ['child 1', 'parent 1', 'child 2', 'parent 2']],
    ['parent', ['child 1', 'child 2', 'parent 1', 'parent 2']],
  ])('the %s that queues hears cause before effect', (which, expected) => {
    const parent = new ApplicationContext({ queueNested: which === 'parent' });
    const child = new ApplicationContext({ parent, queueNested: which === 'child' });
    parent.addApplicationListener(Number, (n) => n === 1 && child.publishEvent(2));
    for (const [name, each] of Object.entries({ child, parent })) {
      each.addApplicationListener(Number, (n) => record(`${name} ${n}`));
    }
    child.publishEvent(1);
    expect(heard).toEqual(expected);
  });
});

describe('a context', () => {
  let context;
  beforeEach(() => {
    context = new ApplicationContext({ queueNested: true, maxPending: 2 });
    context.addApplicationListener(Number, record, { async: true });
  });

  it('refuses an event past maxPending at its publish, and delivers those that it has queued', async () => {
    context.addApplicationListener(String, () => {
      for (const n of [1, 2]) context.publishEvent(n);
      record(thrownBy(() => context.publishEvent(3)).name);
    });
    context.publishEvent('go');
    await context.whenIdle();
    expect(heard).toEqual(['RangeError', 1, 2]);
  });

  it('hands the async listeners of a queued event to the executor, and counts each call once', async () => {
    context.addApplicationListener(Number, (n) => n === 1 && context.publishEvent(2));
    context.publishEvent(1);
    expect(heard).toEqual([]);
    await context.whenIdle();
    expect(heard).toEqual([1, 2]);
  });

  it('has all its room again after a cycle has dropped the queue', async () => {
    let generation = 0;
    context.addApplicationListener(String, () => {
      context.publishEvent('again');
      if (++generation === 255) context.publishEvent(0);
    });
    expect(() => context.publishEvent('go')).toThrow(EventCycleError);
    for (const n of [1, 2]) context.publishEvent(n);
    expect(() => context.publishEvent(3)).toThrow(RangeError);
    await context.whenIdle();
    expect(heard).toEqual([1, 2]);
  });

  it.each([undefined, {}])('queues on a host whose `process` is %j', (stand) => {
    context.addApplicationListener(String, () => (context.publishEvent(true), record('cause')));
    context.addApplicationListener(Boolean, () => record('effect'));
    const replaced = jest.replaceProperty(globalThis, 'process', stand);
    try {
      context.publishEvent('go');
    } finally {
      replaced.restore();
    }
    expect(heard).toEqual(['cause', 'effect']);
  });

  it('waits for a queued closing event, and rejects with its failure', async () => {
    let closed;
    context.addApplicationListener(String, () => void (closed = context.close()));
    context.addApplicationListener(ContextClosedEvent, throwing('flush'));
    context.publishEvent('go');
    await expect(closed).rejects.toMatchObject({ errors: ['flush'] });
  });
});
