// A context without a parent takes the plain way wherever it can. An empty parent changes nothing but that.
import fc from 'fast-check';
import { FAIL_FAST, SUPPRESS_EVENT_EXCEPTIONS } from 'listener-support';
import {
  ApplicationContext,
  ApplicationEvent,
  DeadEvent,
  EventListener,
  PayloadApplicationEvent,
} from 'listener-support/application';
import { rejectionOf, throwing, tick } from '../support/outcomes.js';

class Base {}
class Derived extends Base {}
class Happened extends ApplicationEvent {}
const SELECTORS = [Base, Derived, Happened, Number, ApplicationEvent, DeadEvent];
const VALUES = [() => new Base(), () => new Derived(), () => new Happened('source'), () => 7, () => 'nobody hears'];

const small = (max) => fc.nat({ max });
const effect = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom('nothing', 'returns', 'nothing') },
  {
    weight: 5,
    arbitrary: fc.constantFrom('throws', 'rejects', 'returns event', 'publishes', 'adds', 'removes', 'intercepts'),
  },
  { weight: 1, arbitrary: fc.constantFrom('cycles', 'closes') },
);
const kind = fc.oneof(
  { weight: 6, arbitrary: fc.constantFrom('lambda', 'object', 'method', 'method of two') },
  { weight: 1, arbitrary: fc.constantFrom('once', 'condition', 'async') },
);
const step = fc.oneof(
  {
    weight: 2,
    arbitrary: fc.record({ add: small(SELECTORS.length - 1), kind, effect, target: small(4), after: small(3) }),
  },
  {
    weight: 4,
    arbitrary: fc.record({ publish: small(VALUES.length - 1), fromChild: fc.boolean(), awaited: fc.boolean() }),
  },
  { weight: 1, arbitrary: fc.record({ remove: small(5) }) },
);

const show = (value) =>
  value?.errors ? `[${value.errors.map(show)}]` : (value?.name ?? value?.constructor.name) + (value?.id ?? '');

async function traceOf(steps, handler, parent) {
  const trace = [];
  const report =
    (who) =>
    (error, { event }) =>
      void trace.push(`${who} ${show(error)} ${show(event)} ${show(event.payload)}`);
  const exceptionHandler = { own: report('handler'), failFast: FAIL_FAST, suppress: SUPPRESS_EVENT_EXCEPTIONS }[
    handler
  ];
  const context = new ApplicationContext({ parent, exceptionHandler, asyncExceptionHandler: report('late') });
  const child = new ApplicationContext({ parent: context });
  const subscriptions = [];
  let [ids, budget, interceptors] = [0, 30, 0];

  function add({ add: selector, kind, effect, target, after }) {
    const id = ++ids;
    const failure = { name: 'failure', id };
    const effects = {
      returns: () => id,
      throws() {
        throw failure;
      },
      rejects: () => Promise.reject(failure),
      'returns event': () => budget-- > 0 && new Happened('source'),
      publishes: () => budget-- > 0 && context.publishEvent(VALUES[target]()),
      cycles: (value) => calls < 300 && context.publishEvent(value),
      adds: () => budget-- > 0 && add({ add: target, kind: 'lambda' }),
      removes: () => subscriptions[target]?.dispose(),
      intercepts: () =>
        interceptors++ < 2 &&
        subscriptions.push(context.addInterceptor((_, proceed) => (trace.push('around'), proceed()))),
      closes: () => void context.close().catch((error) => trace.push(`close ${show(error)}`)),
    };
    let calls = 0;
    const hear = (value) => {
      trace.push(`${id} ${show(value)}`);
      // An async listener that publishes to itself would never end.
      if (calls++ >= after && !(kind === 'async' && effect === 'cycles')) return effects[effect]?.(value);
    };
    class Methods {
      @EventListener(SELECTORS[selector]) @EventListener(kind === 'method' ? Symbol : Base) on(value) {
        return hear(value);
      }
    }
    const options = { once: { once: true }, async: { async: true }, condition: { condition: () => calls++ % 2 === 0 } }[
      kind
    ];
    subscriptions.push(
      kind.startsWith('method')
        ? context.register(new Methods())
        : context.addApplicationListener(
            SELECTORS[selector],
            kind === 'object' ? { onApplicationEvent: hear } : hear,
            options,
          ),
    );
  }

  for (const step of steps) {
    try {
      if ('add' in step) add(step);
    } catch (error) {
      trace.push(`refused ${error.message}`);
    }
    if ('remove' in step) subscriptions[step.remove]?.dispose();
    // The first publish after a change finds the route, and the others use it.
    for (let i = 0; 'publish' in step && i < 3; i++) {
      try {
        const publisher = step.fromChild && i === 0 ? child : context;
        if (step.awaited) await publisher.publishEventAsync(VALUES[step.publish]()).finally(tick);
        else publisher.publishEvent(VALUES[step.publish]());
      } catch (error) {
        trace.push(`thrown ${show(error)}`);
      }
    }
  }
  await context.whenIdle();
  await tick();
  return trace;
}

it('gives the same trace on the plain way as on the general one', async () => {
  const handlers = fc.constantFrom('default', 'own', 'failFast', 'suppress');
  await fc.assert(
    fc.asyncProperty(fc.array(step, { minLength: 6, maxLength: 16 }), handlers, async (steps, handler) => {
      const plain = await traceOf(steps, handler, undefined);
      expect(plain).toEqual(await traceOf(steps, handler, new ApplicationContext()));
    }),
    { seed: 28, numRuns: 600 },
  );
});

it('gives a listener of ApplicationEvent the time of the publish, however long the listeners before it took', () => {
  const [clock, events, context] = [{ now: 5 }, [], new ApplicationContext()];
  jest.spyOn(Date, 'now').mockImplementation(() => clock.now);
  context.addApplicationListener(Number, () => void (clock.now += 10));
  context.addApplicationListener(ApplicationEvent, (event) => events.push(event.timestamp));
  for (const n of [1, 2]) context.publishEvent(n);
  expect(events).toEqual([5, 15]);
});

it('gives an async listener the payload that its event had at the publish', async () => {
  const [context, event, heard] = [new ApplicationContext(), new PayloadApplicationEvent('source', 'a'), []];
  context.addApplicationListener(String, (text) => heard.push(text), { async: true });
  context.publishEvent(event);
  context.publishEvent(Object.assign(event, { payload: 'b' }));
  await context.whenIdle();
  expect(heard).toEqual(['a', 'b']);
});

it.each([false, true])(
  'an heir of Promise whose then gives nothing is awaited (concurrent: %s)',
  async (concurrent) => {
    const context = new ApplicationContext();
    const then = (_, reject) => void tick().then(() => reject('boom'));
    context.addApplicationListener(Number, () => Object.assign(Object.create(Promise.prototype), { then }));
    for (const n of [1, 2])
      expect((await rejectionOf(context.publishEventAsync(n, { concurrent }))).errors).toEqual(['boom']);
  },
);

it('a result is asked for nothing but then, and a proxy that only passes for a promise fails late', async () => {
  const late = [];
  const context = new ApplicationContext({ asyncExceptionHandler: (error) => late.push(error.name) });
  const strict = new Proxy({}, { get: (_, key) => (key === 'then' ? undefined : throwing(key)()) });
  context.addApplicationListener(Number, () => strict);
  context.addApplicationListener(Number, () => new Proxy(Promise.resolve(), {}));
  for (const n of [1, 2]) context.publishEvent(n);
  await context.whenIdle();
  expect(late).toEqual(['TypeError', 'TypeError']);
});
