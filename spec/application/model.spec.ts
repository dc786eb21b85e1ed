// Runs random programs on real contexts and on a model of docs/application.md, and compares what a user sees.
// A program decides when each promise settles and each task runs, so nothing depends on a count of microtasks.
import fc from 'fast-check';
import { FAIL_FAST } from 'listener-support';
import { ApplicationContext, ApplicationEvent, ContextClosedEvent, EventListener } from 'listener-support/application';
import { tick } from '../support/outcomes.js';

const flatten = (error) => error.errors ?? [error];
const exceptionOf = (errors) => ({ name: 'EventException', errors: errors.flatMap(flatten) });

function throwAny(failures) {
  if (failures.length > 0) throw failures.length === 1 ? failures[0] : exceptionOf(failures);
}

function append(list, item) {
  list.push(item);
  return { dispose: () => void (list.includes(item) && list.splice(list.indexOf(item), 1)) };
}

/** The manual's promises, with no cache and no short cut. */
class Model {
  listeners = [];
  interceptors = [];
  waiters = [];
  /** What `whenIdle` waits for, and what `maxPending` counts. */
  busy = 0;
  pending = 0;

  constructor(readonly options) {
    this.chain = [this, ...(options.parent?.chain ?? [])];
  }

  addApplicationListener(selector, listener, options) {
    this.refuseIfClosed();
    return append(this.listeners, { selector, listener, order: Infinity, ...options });
  }

  addInterceptor(interceptor) {
    this.refuseIfClosed();
    return append(this.interceptors, interceptor);
  }

  publishEvent(event, report?) {
    this.refuseIfClosed();
    const room = new Map(this.chain.map((each) => [each, event instanceof ContextClosedEvent ? 0 : each.need(event)]));
    for (const [context, count] of room) context.pending += count;
    const listenersOf = (context) => context.matching(event);
    this.finish({ event, room, report, listenersOf }, (publish, failures) => this.arrive(publish, failures));
  }

  async publishEventAsync(event, { concurrent }) {
    this.refuseIfClosed();
    const [failures, started, ends] = [[], [], [this.work()]];
    try {
      for (const context of this.chain) {
        const listeners = context.matching(event);
        if (!concurrent && listeners.length > 0) ends.push(context.work());
        for (const entry of listeners) {
          const call = (async () => context.takes(entry, event) && context.call(entry, event))();
          const failed = call.then(
            () => undefined,
            (error) => () => context.handle(error, failures),
          );
          if (concurrent) started.push(failed.finally(context.work()));
          else if ((await failed)?.()) return throwAny(failures);
        }
      }
      for (const failed of started) (await failed)?.();
      throwAny(failures);
    } finally {
      for (const end of ends) end();
    }
  }

  whenIdle() {
    return new Promise((resolve) => this.onIdle(resolve));
  }

  async close() {
    if (this.closing) return this.closing;
    const failures = [];
    try {
      this.publishEvent(new ContextClosedEvent(this), (error) => !this.closed && failures.push(error));
    } catch (error) {
      failures.push(error);
    }
    this.closing = new Promise((resolve) => {
      this.onIdle(() => resolve(void Object.assign(this, { closed: true, listeners: [] })));
    });
    await this.closing;
    throwAny(failures);
  }

  refuseIfClosed() {
    if (this.closed) throw new Error();
  }

  onIdle(callback) {
    if (this.busy === 0) callback();
    else this.waiters.push(callback);
  }

  /** Keeps the context busy until the returned function is called. */
  work() {
    this.busy++;
    return () => void (--this.busy === 0 && this.waiters.splice(0).forEach((waiter) => waiter()));
  }

  matching(event) {
    return this.listeners.filter(({ selector }) => event instanceof selector).sort((a, b) => a.order - b.order || 0);
  }

  /** The room that a publish takes until it ends. Conditions count only if the calls would not all fit. */
  need(event) {
    const all = this.matching(event).filter(({ async }) => async);
    const fitting = [all, all.filter(({ condition }) => condition?.(event) ?? true)].find(
      ({ length }) => length === 0 || this.pending + length <= this.options.maxPending,
    );
    if (!fitting) throw new RangeError();
    return fitting.length;
  }

  /** Runs a publish until it ends or is queued. */
  finish(publish, run) {
    const failures = [];
    publish.isQueued = false;
    run(publish, failures);
    if (!publish.isQueued) for (const [context, count] of publish.room) context.pending -= count;
    throwAny(failures);
  }

  arrive(publish, failures) {
    if (this.queue) {
      const lists = new Map(this.chain.map((context) => [context, publish.listenersOf(context)]));
      const rest = { ...publish, listenersOf: (context) => lists.get(context) };
      publish.isQueued = true;
      return void this.queue.push(() => this.finish(rest, (_, failures) => this.deliver(rest, failures)));
    }
    if (this.options.queueNested) this.queue = [];
    this.deliver(publish, failures);
    for (const rest of this.queue ?? []) {
      try {
        rest();
      } catch (error) {
        failures.push(error);
      }
    }
    this.queue = undefined;
  }

  deliver(publish, failures) {
    const { event, room } = publish;
    for (const entry of publish.listenersOf(this)) {
      try {
        if (!this.takes(entry, event)) continue;
        if (!entry.async) {
          const result = this.call(entry, event);
          if (result) this.follow(result, publish).finally(this.work());
          continue;
        }
        if (room.get(this) > 0) room.set(this, room.get(this) - 1);
        else this.pending++;
        const end = this.work();
        const task = async () => this.call(entry, event);
        this.options.taskExecutor.execute(() => this.follow(task(), publish).finally(() => (this.pending--, end())));
      } catch (error) {
        if (this.handle(error, failures)) return;
      }
    }
    this.options.parent?.arrive(publish, failures);
  }

  /** Whether the listener is to be called. That uses up `once`. */
  takes(entry, event) {
    if (entry.isUsed || entry.condition?.(event) === false) return false;
    if (entry.once && this.listeners.includes(entry)) this.listeners.splice(this.listeners.indexOf(entry), 1);
    entry.isUsed = entry.once;
    return true;
  }

  call({ name, async, listener }, event) {
    const around = (proceed, interceptor) => () => interceptor({ name, async, event }, proceed);
    return this.interceptors.reduceRight(around, () => listener(event))();
  }

  /** Tells whether the failure ends the publish. */
  handle(error, failures) {
    const { exceptionHandler } = this.options;
    if (exceptionHandler === undefined) failures.push(exceptionOf([error]));
    else if (exceptionHandler === FAIL_FAST) failures.push(error);
    else exceptionHandler(error);
    return exceptionHandler === FAIL_FAST;
  }

  /** Reports the failure of a call that no publisher waits for. */
  follow(promise, { report }) {
    return promise.catch((error) => {
      const failures = [];
      this.handle(error, failures);
      if (failures.length > 0 && !report?.(error)) this.options.asyncExceptionHandler(error);
    });
  }
}

class Base {
  constructor(readonly id) {}
}
class Derived extends Base {}
class Happened extends ApplicationEvent {
  constructor(readonly id) {
    super('source');
  }
}
class Probe {}

const weighted = (weights) =>
  fc.constantFrom(...Object.entries(weights).flatMap(([name, weight]) => Array(weight).fill(name)));
const rarely = fc.constantFrom(false, false, false, true);
/** A context, by its place in the chain: 0 is the child, and 2 the root. */
const place = fc.constantFrom(0, 0, 1, 1, 2);
const eventClass = fc.constantFrom(Base, Derived, Derived, Happened);
const target = fc.nat(11);

const plainListener = {
  at: place,
  selector: fc.constantFrom(Base, Base, Base, Derived, Happened, ContextClosedEvent),
  order: fc.constantFrom(undefined, 1, 2),
  once: rarely,
  async: fc.constantFrom(false, false, true),
  isPicky: rarely,
  isMethod: rarely,
  ending: weighted({ returns: 4, throws: 2, resolves: 2, rejects: 2 }),
};
const actions = {
  publish: fc.record({ does: fc.constant('publish'), at: place, type: eventClass }),
  remove: fc.record({ does: fc.constant('remove'), target }),
  intercept: fc.record({
    does: fc.constant('intercept'),
    at: place,
    kind: weighted({ passes: 4, skips: 1, throws: 1 }),
  }),
};
const oneOf = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const effect = oneOf(
  [8, fc.constant(undefined)],
  [6, actions.publish],
  [2, actions.remove],
  [2, fc.record({ does: fc.constant('add'), ...plainListener })],
  [1, actions.intercept],
);
const add = fc.record({ does: fc.constant('add'), ...plainListener, effect });
const step = oneOf(
  [3, add],
  [8, actions.publish],
  [6, fc.record({ does: fc.constant('publishAsync'), at: place, type: eventClass, concurrent: fc.boolean() })],
  [8, fc.record({ does: fc.constant('advance'), target })],
  [2, actions.remove],
  [1, actions.intercept],
  [2, fc.record({ does: fc.constant('whenIdle'), at: place })],
  [1, fc.record({ does: fc.constant('close'), at: place })],
);
const settings = fc.record({
  handler: weighted({ default: 3, failFast: 1, own: 1 }),
  queueNested: fc.boolean(),
  maxPending: fc.constantFrom(1, 2, 4, 20),
  hasParent: fc.constantFrom(true, true, true, false),
});
const program = fc.record({
  chain: fc.tuple(settings, settings, settings),
  listeners: fc.array(add, { minLength: 3, maxLength: 10 }),
  steps: fc.array(step, { minLength: 8, maxLength: 20 }),
});

const show = (error) => (error.errors ? `${error.name}[${error.errors.map(show)}]` : error.name);

/** For each step: the calls in their order, the reports in theirs, and the promises that have settled. */
async function traceOf(Context, { chain, listeners, steps }) {
  const [trace, calls, reports, settled] = [[], [], [], []];
  /** The executor's tasks, and what settles the listeners' promises. */
  const waiting = [];
  const [contexts, subscriptions] = [[], []];
  let [ids, effectsLeft] = [0, 25];

  for (const at of [2, 1, 0]) {
    const { handler, hasParent, ...options } = chain[at];
    const reporter = (kind) => (error) => void reports.push(`${kind} ${at}: ${show(error)}`);
    contexts[at] = new Context({
      ...options,
      parent: hasParent ? contexts[at + 1] : undefined,
      exceptionHandler: { failFast: FAIL_FAST, own: reporter('handled') }[handler],
      asyncExceptionHandler: reporter('uncaught'),
      taskExecutor: { execute: (task) => void waiting.push(task) },
    });
  }

  const observe = (name, promise, describe = show) =>
    void promise.then(
      () => settled.push(`${name} resolves`),
      (error) => settled.push(`${name} rejects: ${describe(error)}`),
    );

  const perform = {
    add({ at, selector, order, once, async, isPicky, isMethod, ending, effect }) {
      const name = `listener ${++ids}`;
      const condition = isPicky ? (event) => event.id % 2 === 0 : undefined;
      const listener = (event) => {
        const failure = { name: `${name} on ${event.id}` };
        calls.push(failure.name);
        if (effect && effectsLeft-- > 0) perform[effect.does](effect);
        if (ending === 'throws') throw failure;
        if (ending === 'returns') return undefined;
        return new Promise((resolve, reject) => waiting.push(ending === 'resolves' ? resolve : () => reject(failure)));
      };
      class Service {
        @EventListener(selector, { name, condition }) hear(event) {
          return listener(event);
        }
      }
      // To the model, a decorated method is a listener like any other.
      subscriptions.push(
        isMethod && Context !== Model && !once && !async && !order
          ? contexts[at].register(new Service())
          : contexts[at].addApplicationListener(selector, listener, {
              name,
              condition,
              once,
              async,
              ...(order && { order }),
            }),
      );
    },
    intercept({ at, kind }) {
      const name = `interceptor ${++ids}`;
      const interceptor = (call, proceed) => {
        calls.push(`${name} before ${call.name} on ${call.event.id}, async: ${call.async}`);
        if (kind === 'throws') throw { name };
        const result = kind === 'skips' ? undefined : proceed();
        calls.push(`${name} after`);
        return result;
      };
      subscriptions.push(contexts[at].addInterceptor(interceptor));
    },
    remove: ({ target }) => subscriptions[target]?.dispose(),
    publish({ at, type }) {
      const id = ++ids;
      contexts[at].publishEvent(new type(id));
      calls.push(`publish ${id} returns`);
    },
    publishAsync: ({ at, type, concurrent }) =>
      observe(`publish ${++ids}`, contexts[at].publishEventAsync(new type(ids), { concurrent })),
    advance: ({ target }) => void waiting.splice(target % waiting.length, 1)[0]?.(),
    whenIdle: ({ at }) => observe(`whenIdle ${++ids}`, contexts[at].whenIdle()),
    close: ({ at }) => observe(`close ${++ids}`, contexts[at].close(), (error) => flatten(error).map(show)),
    /** Fills the context's room, until a publish is refused. */
    fill({ at }) {
      const subscription = contexts[at].addApplicationListener(Probe, () => {}, { async: true });
      try {
        for (let i = 0; i <= chain[at].maxPending; i++) perform.publish({ at, type: Probe });
      } finally {
        subscription.dispose();
      }
    },
  };

  async function take(...actions) {
    for (const action of actions) {
      try {
        perform[action.does](action);
      } catch (error) {
        calls.push(`${action.does} throws ${show(error)}`);
      }
    }
    await tick();
    trace.push({ calls: calls.splice(0), reports: reports.splice(0), settled: settled.splice(0).sort() });
  }
  const everywhere = (does) => contexts.map((_, at) => ({ does, at }));

  await take(...listeners);
  for (const each of steps) await take(each);
  while (waiting.length > 0) await take({ does: 'advance', target: 0 });
  await take(...everywhere('whenIdle'), ...everywhere('fill'));
  return trace;
}

it('makes the calls, and gives the errors, that the manual promises', async () => {
  await fc.assert(
    fc.asyncProperty(program, async (each) => {
      expect(await traceOf(ApplicationContext, each)).toEqual(await traceOf(Model, each));
    }),
    { seed: 1, numRuns: 1000 },
  );
});
