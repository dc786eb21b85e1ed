// Runs random programs on a ListenerList and on a plain array, and compares all that can be observed.
import { setMaxListeners } from 'node:events';
import fc from 'fast-check';
import {
  EventException,
  FAIL_FAST,
  ListenerList,
  SUPPRESS_EVENT_EXCEPTIONS,
  THROW_EVENT_EXCEPTIONS,
} from 'listener-support';

/** The contract in its most direct form. */
class ArrayModel {
  entries = [];

  constructor(options) {
    this.options = options;
  }

  get size() {
    return this.entries.length;
  }

  add(listener, { order = 2147483647, once, weak, signal } = {}) {
    const existing = !this.options.allowDuplicates && this.find(listener);
    const kind = [order, !once, !weak].join();
    if (existing && existing.kind !== kind) throw new TypeError();
    if (signal?.aborted) return { active: false, dispose() {} };
    const entry = existing || { listener, order, once, kind, active: true, subscriptions: [] };
    const subscription = {
      active: true,
      dispose: () => {
        subscription.active = false;
        if (!entry.subscriptions.some(({ active }) => active)) this.drop(entry);
      },
    };
    entry.subscriptions.push(subscription);
    signal?.addEventListener('abort', subscription.dispose);
    if (existing) return subscription;
    this.entries[this.options.lastFirst ? 'unshift' : 'push'](entry);
    if (this.size > this.options.leakThreshold && !this.warned) console.warn((this.warned = true));
    if (this.size === 1) this.options.onFirstListener?.();
    return subscription;
  }

  drop(entry) {
    if (!entry?.active) return false;
    for (const each of [entry, ...entry.subscriptions]) each.active = false;
    this.entries.splice(this.entries.indexOf(entry), 1);
    if (this.size === 0) this.options.onLastListener?.();
    return true;
  }

  find = (listener) => this.entries.find((entry) => entry.listener === listener);
  has = (listener) => Boolean(this.find(listener));
  remove = (listener) => this.drop(this.find(listener));
  clear = () => [...this.entries].forEach((entry) => this.drop(entry));
  sorted = () => this.entries.toSorted((a, b) => a.order - b.order);
  toArray = () => this.sorted().map(({ listener }) => listener);

  fire(method, ...args) {
    this.begin((listener) => {
      const call = typeof listener === 'function' ? listener : listener[method];
      return call && (() => call(...args));
    }, args[0]);
  }

  forEach(action, event) {
    const asObject = (listener) => (typeof listener === 'function' ? { a: listener, b: listener } : listener);
    const callsAny = (listener) => {
      let hasCalled = false;
      const spy = (method) => asObject(listener)[method] && (() => (hasCalled = true));
      action({ a: spy('a'), b: spy('b') });
      return hasCalled;
    };
    this.begin((listener) => callsAny(listener) && (() => action(asObject(listener))), event);
  }

  begin(callOf, event) {
    const entries = this.sorted();
    const deliver = () => this.deliver(entries, callOf, event);
    if (!this.options.queueNested) return deliver();
    if (this.queue) return void this.queue.push(deliver);
    const errors = [];
    this.queue = [deliver];
    for (const fire of this.queue) {
      try {
        fire();
      } catch (error) {
        errors.push(error);
      }
    }
    this.queue = undefined;
    if (errors.length > 0) throw errors.length === 1 ? errors[0] : new EventException(errors);
  }

  deliver(entries, callOf, event) {
    const { exceptionHandler = THROW_EVENT_EXCEPTIONS, skipRemoved } = this.options;
    const errors = [];
    for (const entry of entries) {
      const call = callOf(entry.listener);
      if (!call || entry.spent || (skipRemoved && !entry.active)) continue;
      entry.spent = entry.once;
      if (entry.once) this.drop(entry);
      try {
        call();
      } catch (error) {
        if (exceptionHandler === FAIL_FAST) throw error;
        try {
          exceptionHandler(error, { listener: entry.listener, event });
        } catch (thrown) {
          errors.push(thrown);
        }
      }
    }
    if (errors.length > 0) throw new EventException(errors);
  }
}

const LISTENERS = 24;
const id = fc.nat(LISTENERS - 1);
const rarely = (arbitrary) => fc.oneof({ weight: 5, arbitrary: fc.constant(undefined) }, { weight: 1, arbitrary });
const order = rarely(fc.integer({ min: -2, max: 2 }));
const plainAdd = fc.tuple(fc.constant('add'), id, fc.record({ order }));
const flag = rarely(fc.constant(true));
const anyAdd = fc.tuple(
  fc.constant('add'),
  id,
  fc.record({ order, once: flag, weak: flag, signal: rarely(fc.nat(1)) }),
);

// Half the programs use plain listeners only, as a single guarded one takes a list off the fast path.
const programs = fc.constantFrom(plainAdd, anyAdd).chain((add) => {
  const op = fc.oneof(
    { weight: 8, arbitrary: add },
    { weight: 5, arbitrary: fc.tuple(fc.constantFrom('remove', 'dispose', 'has'), id) },
    { weight: 5, arbitrary: fc.tuple(fc.constant('fire'), fc.constantFrom('a', 'b'), fc.constantFrom(1, 1, 1, 0, 2)) },
    { weight: 4, arbitrary: fc.tuple(fc.constant('forEach'), fc.constantFrom('a', 'b')) },
    { weight: 1, arbitrary: fc.tuple(fc.constantFrom('clear', 'abort'), fc.nat(1)) },
  );
  return fc.record({
    options: fc.record({
      allowDuplicates: fc.boolean(),
      lastFirst: fc.constantFrom(undefined, false, true),
      skipRemoved: flag,
      queueNested: fc.constantFrom(undefined, undefined, true),
      leakThreshold: rarely(fc.nat(20)),
      exceptionHandler: fc.constantFrom(undefined, FAIL_FAST, SUPPRESS_EVENT_EXCEPTIONS, 'tracing'),
    }),
    hooked: fc.boolean(),
    scripts: fc.array(fc.tuple(fc.array(op, { maxLength: 2 }), flag), { minLength: LISTENERS, maxLength: LISTENERS }),
    start: fc.array(add, { maxLength: 70, size: 'max' }),
    steps: fc.array(op, { maxLength: 25, size: 'max' }),
  });
});

const nameOf = (error) => error.name ?? error;

function play(List, { options, hooked, scripts, start, steps }) {
  const trace = [];
  jest.spyOn(console, 'warn').mockImplementation(() => trace.push('warned'));
  const hooks = { onFirstListener: () => trace.push('first'), onLastListener: () => trace.push('last') };
  const exceptionHandler = (error, { listener, event }) => {
    trace.push(`failed ${listeners.indexOf(listener)} ${event}`);
    throw error;
  };
  const list = new List({
    ...options,
    ...(hooked && hooks),
    ...(options.exceptionHandler === 'tracing' && { exceptionHandler }),
  });
  const controllers = [new AbortController(), new AbortController()];
  setMaxListeners(1000, ...controllers.map(({ signal }) => signal));
  const subscriptions = [];
  // A budget for each step, as listeners that add duplicates would otherwise multiply without end.
  let actionsLeft;

  const listeners = scripts.map(([actions, throws], i) => {
    const call = (...args) => {
      trace.push(`call ${i} (${args})`);
      for (const action of actions) if (actionsLeft-- > 0) perform(action);
      if (throws) throw i;
    };
    return [call, { a: call }, { a: call, b: call }][i % 3];
  });

  const ops = {
    add(i, { weak, signal, ...rest }) {
      const options = { ...rest, weak: weak && i % 3 > 0, signal: controllers[signal]?.signal };
      subscriptions.push(list.add(listeners[i], options));
      return subscriptions.indexOf(subscriptions.at(-1));
    },
    remove: (i) => list.remove(listeners[i]),
    has: (i) => list.has(listeners[i]),
    dispose: (i) => void subscriptions.at(-i)?.dispose(),
    clear: () => list.clear(),
    abort: (i) => controllers[i].abort(),
    fire: (method, arity) => list.fire(method, ...['x', 'y'].slice(0, arity)),
    forEach: (method) => list.forEach((listener) => listener[method]?.('z'), 'given'),
  };
  const perform = ([name, ...args]) => trace.push(`${name} ${ops[name](...args)} ${list.size}`);

  for (const step of [...start, ...steps]) {
    actionsLeft = 25;
    try {
      perform(step);
    } catch (error) {
      trace.push(`threw ${error.errors ? `all of ${error.errors.map(nameOf)}` : nameOf(error)}`);
    }
    trace.push(`${list.toArray().map((l) => listeners.indexOf(l))} ${subscriptions.map(({ active }) => +active)}`);
  }
  return trace.join('\n');
}

it('behaves as a plain array, with every option and with changes from inside listeners', () => {
  const property = fc.property(programs, (program) => {
    expect(play(ListenerList, program)).toBe(play(ArrayModel, program));
  });
  fc.assert(property, { seed: 1, numRuns: 1200 });
});
