// Seeded random programs for a context, each of which gives a trace of its calls, errors and idle moments.
//
// A listener's promise settles only when a later step of the program says so, and all that a step sets off ends before the
// next. So a trace depends as little as it can on how many microtasks a build takes.
import { setImmediate as tick } from 'node:timers/promises';

function randomOf(seed) {
  let state = Math.imul(seed, 0x9e3779b1) | 1;
  const below = (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 4) % limit;
  };
  return { below, pick: (...choices) => choices[below(choices.length)] };
}

const MANNERS = ['immediate', 'immediate', 'serial', 'concurrent'];
const EFFECTS = ['nothing', 'nothing', 'value', 'throws', 'waits', 'waits', 'waits', 'returns events', 'publishes'];
const RARE_EFFECTS = ['adds', 'removes', 'intercepts', 'cycles', 'closes', 'asks idle'];

/** The same program for the same seed. Half of them have one context with no options, where routes are plain. */
export function programOf(seed) {
  const { below, pick } = randomOf(seed);
  const isPlain = below(2) === 0;
  const rarely = (value) => (below(isPlain ? 14 : 4) === 0 ? value : undefined);
  const contexts = Array.from({ length: isPlain ? 1 : 1 + below(3) }, () => ({
    handler: pick('default', 'default', 'failFast', 'own', 'rethrows', 'waits'),
    executor: pick('default', 'manual', 'manual', 'at once'),
    queueNested: rarely(true),
    skipRemoved: rarely(true),
    maxPending: pick(undefined, 1 + below(4)),
  }));
  const place = () => ({ context: below(contexts.length), value: pick(0, 0, 0, 1, 1, 2, 3), manner: pick(...MANNERS) });
  const add = () => ({
    ...place(),
    does: 'add',
    selector: pick(0, 0, 0, 1, 1, 2, 2, 3, 4),
    kind: pick('lambda', 'object', 'method', 'method'),
    effect: below(6) === 0 ? pick(...RARE_EFFECTS) : pick(...EFFECTS),
    after: below(3),
    target: below(6),
    options: { async: pick(undefined, undefined, undefined, true), once: rarely(true), order: rarely(below(3)) },
    condition: rarely(pick('every other', 'throws')),
    phase: rarely(pick('BEFORE_COMMIT', 'AFTER_COMMIT')),
  });
  const step = () => {
    const does = pick(
      ...Array(7).fill('publish'),
      ...Array(5).fill('settle'),
      'add',
      'idle',
      'idle',
      'remove',
      'transact',
    );
    if (below(40) === 0) return { ...place(), does: pick('close', 'close with a timeout', 'intercept') };
    return does === 'add' ? add() : { ...place(), does, target: below(6), how: pick('ends', 'ends', 'fails', 'event') };
  };
  return { contexts, steps: [...Array.from({ length: 2 + below(4) }, add), ...Array.from({ length: 22 }, step)] };
}

/** Runs a program on one build. For each step it gives what happened within that step's own call, and what later. */
export async function traceOf({ core, application, transaction }, program) {
  const { ApplicationContext, ApplicationEvent, DeadEvent, EventListener, Async } = application;
  class Base {}
  class Derived extends Base {}
  class Happened extends ApplicationEvent {}
  const SELECTORS = [Base, Derived, Happened, ApplicationEvent, DeadEvent];
  const valueOf = (index, id) =>
    Object.assign([new Derived(), new Base(), new Happened('source'), new Date()][index], { id });

  let log = [];
  const [gates, subscriptions, contexts] = [[], [], []];
  const transactions = new transaction.TransactionTemplate((work) => work('tx'));
  const show = (value) => {
    if (value?.errors) return `[${value.errors.map(show)}]`;
    if (value?.name === 'TimeoutError')
      return `TimeoutError ${value.message
        .split(/: |, |\.$/)
        .slice(1)
        .sort()}`;
    if (value instanceof Error) return `${value.name}${value.cause ? ` after ${show(value.cause)}` : ''}`;
    return value?.payload || value?.event
      ? `<${show(value.payload ?? value.event)}>`
      : (value?.id ?? value?.constructor.name);
  };
  const note = (what) => (value) => void log.push(`${what} ${show(value)}`);
  const follow = (what, promise) => promise.then(note(`${what} ends`), note(`${what} fails`));
  const gate = (id) => new Promise((resolve, reject) => gates.push({ id, resolve, reject }));
  const depthOf = (value) => String(show(value)).split('/').length;
  const publish = ({ context, manner }, value) =>
    manner === 'immediate'
      ? contexts[context].publishEvent(value)
      : contexts[context].publishEventAsync(value, { concurrent: manner === 'concurrent' });
  // A closed context refuses an add, which earlier builds took. So a program adds nothing once `unheard` has ended.
  const unheard = [];
  const intercept = (context) =>
    unheard[context].active &&
    contexts[context].addInterceptor(({ name }, proceed) => (log.push(`around ${name}`), proceed()));

  for (const [i, { handler, executor, ...options }] of program.contexts.entries()) {
    const tell = (who, error, { event }) => void log.push(`${who} ${i} ${show(error)} ${show(event)}`);
    const handlers = {
      failFast: core.FAIL_FAST,
      own: (...args) => tell('handler', ...args),
      rethrows(error, failure) {
        throw (tell('handler', error, failure), error);
      },
      waits: (...args) => (tell('handler', ...args), gate(`handler ${show(args[0])}`)),
    };
    const executors = {
      manual: { execute: (task) => void gates.push({ id: 'task', resolve: task, reject: task }) },
      'at once': { execute: (task) => void task() },
    };
    const asyncExceptionHandler = (...args) => tell('uncaught', ...args);
    const [exceptionHandler, taskExecutor] = [handlers[handler], executors[executor]];
    const parent = contexts[i - 1];
    contexts.push(
      new ApplicationContext({ ...options, parent, exceptionHandler, asyncExceptionHandler, taskExecutor }),
    );
    unheard.push(contexts[i].addApplicationListener(class {}, () => {}));
  }

  function add(step, name) {
    const { context, selector, kind, effect, after, target, options, condition, phase } = step;
    if (!unheard[context].active) return undefined;
    let calls = 0;
    // By the event and not by a count, as the calls of two publishes may come in either order.
    const lot = (value) => [...`${show(value)}${name}`].reduce((sum, each) => sum + each.charCodeAt(0), 0) % 4;
    const effects = {
      value: () => [name],
      throws(id) {
        throw { id };
      },
      waits: gate,
      'returns events': (id, value) => depthOf(value) < 3 && [valueOf(2, `${id}a`), valueOf(2, `${id}b`)],
      publishes: (id, value) => depthOf(value) < 3 && publish(step, valueOf(step.value, id)),
      adds: () => calls < 5 && void add({ ...step, effect: 'nothing' }, `${name}+${calls}`),
      removes: () => subscriptions[target]?.dispose?.(),
      intercepts: () => calls < 4 && void subscriptions.push(intercept(context)),
      cycles: (_, value) => calls < 300 && !options.async && !phase && contexts[context].publishEvent(value),
      closes: () => void follow('close', contexts[context].close({ timeout: Infinity })),
      'asks idle': (id) => void follow(`idle ${id}`, contexts[context].whenIdle()),
    };
    const hear = (value) => {
      log.push(`${name} hears ${show(value)}`);
      calls++;
      return lot(value) >= after ? effects[effect]?.(`${show(value)}/${name}`, value) : undefined;
    };
    const conditions = {
      'every other': (value) => lot(value) % 2 === 0,
      throws: () => effects.throws(`condition ${name}`),
    };
    const filter = { name, condition: conditions[condition], ...(phase && { phase }) };
    const async = phase === 'BEFORE_COMMIT' ? undefined : options.async;
    const [Selector, on] = [SELECTORS[selector], contexts[context]];
    if (kind === 'method') {
      class Methods {
        on(value) {
          return hear(value);
        }
      }
      const listens = (phase ? transaction.TransactionalEventListener : EventListener)(Selector, filter);
      for (const decorate of async ? [listens, Async()] : [listens])
        decorate(Methods.prototype, 'on', Object.getOwnPropertyDescriptor(Methods.prototype, 'on'));
      return subscriptions.push(on.register(new Methods()));
    }
    const args = [Selector, kind === 'object' ? { onApplicationEvent: hear } : hear, { ...options, ...filter, async }];
    return subscriptions.push(
      phase ? transaction.addTransactionalListener(on, ...args) : on.addApplicationListener(...args),
    );
  }

  const actions = {
    add,
    remove: ({ target }) => subscriptions[target]?.dispose?.(),
    intercept: ({ context }) => subscriptions.push(intercept(context)),
    publish: (step, id) => publish(step, valueOf(step.value, id)),
    transact: (step, id) => transactions.execute(async () => (await actions.publish(step, id), gate(id))),
    idle: ({ context }) => contexts[context].whenIdle(),
    close: ({ context }) => contexts[context].close({ timeout: Infinity }),
    'close with a timeout'({ context }, id) {
      const { setTimeout } = globalThis;
      globalThis.setTimeout = (timeUp) => void gates.push({ id: `a timer ${id}`, resolve: timeUp, reject: timeUp });
      try {
        return contexts[context].close();
      } finally {
        globalThis.setTimeout = setTimeout;
      }
    },
    settle({ target, how }) {
      gates.sort((a, b) => a.id.localeCompare(b.id));
      const [{ id, resolve, reject } = {}] = gates.splice(target % gates.length, 1);
      if (how === 'fails') void reject?.({ id });
      else void resolve?.(how === 'event' && depthOf({ id }) < 4 ? valueOf(2, id) : undefined);
    },
  };

  const trace = [];
  const idleAtLast = contexts.map((_, context) => ({ does: 'idle', context }));
  const settleAll = Array(12).fill({ does: 'settle', target: 0 });
  for (const [i, step] of [...program.steps, ...idleAtLast, ...settleAll].entries()) {
    try {
      const result = actions[step.does](step, `s${i}`);
      if (result instanceof Promise) void follow(`s${i}`, result);
    } catch (error) {
      note('thrown')(error);
    }
    const now = log;
    log = [];
    for (let seen = -1; seen < log.length;) {
      seen = log.length;
      for (let turns = 0; turns < 3; turns++) await tick();
    }
    trace.push({ step: `s${i} ${step.does}`, now, later: log });
    log = [];
  }
  return trace;
}
