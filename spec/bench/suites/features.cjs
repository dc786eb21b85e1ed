// Every feature that a user calls, beside what that user would otherwise write. A workload is `<size> <row>`.
// A subject is source text, compiled once for each class so that it has call sites of its own. It returns one operation,
// which must add `calls(n)` to `sink.calls`.
const load = require('../ours.cjs');

const CLASSES = Number(process.env.CLASSES ?? 12);

const times = (n, write) => Array.from({ length: n }, (_, i) => write(i)).join('\n');
const HEAR = '(event) => { sink.calls += event.v; }';
const HEAR_LATER = 'async (event) => { sink.calls += event.v; }';
const AGREE = '(event) => { sink.calls += event.v; return true; }';
const FAIL = "(event) => { sink.calls += event.v; throw new Error('failed'); }";
const METHODS = ['opened', 'closed', 'moved', 'locked', 'broke'];

const source = (options = '') =>
  `class Source extends core.ListenerSupport(${options}) { own = 0; } const source = new Source();`;
const emitter = (Base) => `class Source extends ${Base} { own = 0; } const source = new Source();`;
/** The same text for node:events and eventemitter3. */
const emitters = (write) => ({
  'node:events': (n) => emitter('NodeEmitter') + write(n),
  eventemitter3: (n) => emitter('EventEmitter3') + write(n),
});
const listen = (n, listener = HEAR) => times(n, () => `source.addListener(${listener});`);
const on = (n, listener = HEAR, name = 'changed') => times(n, () => `source.on('${name}', ${listener});`);
const FIRE = `source.fire('changed', { v: 1 });`,
  EMIT = `source.emit('changed', { v: 1 });`;

/** All classes share one context, or one emitter, as in an application. */
const HAPPENED = 'class Happened { v = 1; }';
const context = (make = 'new application.ApplicationContext()') =>
  `${HAPPENED} const context = (shared.context ??= ${make});`;
const bus = (options = '') =>
  `${HAPPENED} const bus = (shared.bus ??= new EventEmitter2({ maxListeners: 0, ${options} })), name = 'happened.' + id;`;
const subscribe = (n, options = 'undefined') =>
  times(n, () => `context.addApplicationListener(Happened, ${HEAR}, ${options});`);
const onBus = (n, listener = HEAR, options = 'undefined') => times(n, () => `bus.on(name, ${listener}, ${options});`);
const PUBLISH = 'context.publishEvent(new Happened());',
  EMIT_ON_BUS = 'bus.emit(name, new Happened());';

const rows = {
  'fire, three arguments': {
    ours: (n) =>
      `${source()} ${listen(n, '(a, b, c) => { sink.calls += c; }')} return () => source.fire('changed', 'a', 2, 1);`,
    ...emitters((n) => `${on(n, '(a, b, c) => { sink.calls += c; }')} return () => source.emit('changed', 'a', 2, 1);`),
  },
  'fire, async listeners': {
    awaited: true,
    ours: (n) => `${source()} ${listen(n, HEAR_LATER)} return () => { ${FIRE} };`,
    'node:events, captureRejections': (n) =>
      `const source = new NodeEmitter({ captureRejections: true }); ${on(n, HEAR_LATER)} return () => { ${EMIT} };`,
  },
  'fire, behind a waiting once listener': {
    ours: (n) =>
      `${source()} source.addListener({ closed() {} }, { once: true }); ${times(n, () => `source.addListener({ changed: ${HEAR} });`)} return () => { ${FIRE} };`,
    ...emitters((n) => `source.once('closed', () => {}); ${on(n)} return () => { ${EMIT} };`),
  },
  'fire, skipRemoved': {
    ours: (n) => `${source('{ skipRemoved: true }')} ${listen(n)} return () => { ${FIRE} };`,
    ...emitters((n) => `${on(n)} return () => { ${EMIT} };`),
  },
  'fire, queueNested': {
    ours: (n) => `${source('{ queueNested: true }')} ${listen(n)} return () => { ${FIRE} };`,
    ...emitters((n) => `${on(n)} return () => { ${EMIT} };`),
  },
  'fire, weak listeners': {
    ours: (n) =>
      `${source()} const keep = (shared[id] = []); ${times(n, (i) => `keep.push({ changed: ${HEAR} }); source.addListener(keep[${i}], { weak: true });`)} return () => { ${FIRE} };`,
    ...emitters(
      (n) =>
        `const keep = (shared[id] = []); ${times(n, (i) => `keep.push({ changed: ${HEAR} }); { const ref = new WeakRef(keep[${i}]); source.on('changed', (e) => ref.deref()?.changed(e)); }`)} return () => { ${EMIT} };`,
    ),
  },
  'fire, the protected mixin': {
    ours: (n) =>
      `class Source extends core.ProtectedListenerSupport() { own = 0; go() { this.listenerList().fire('changed', { v: 1 }); } } const source = new Source(); ${listen(n)} return () => source.go();`,
    ...emitters((n) => `${on(n)} return () => { ${EMIT} };`),
  },
  'fire, a listener fails': {
    ours: (n) =>
      `${source()} ${listen(1, FAIL)} ${listen(n - 1)} return () => { try { ${FIRE} } catch (error) { sink.last = error; } };`,
    ...emitters(
      (n) =>
        `const guard = (listener) => (event) => { try { listener(event); } catch (error) { sink.last = error; } }; ${on(1, `guard(${FAIL})`)} ${on(n - 1, `guard(${HEAR})`)} return () => { ${EMIT} };`,
    ),
  },
  ask: {
    ours: (n) =>
      `${source()} ${listen(n, `{ may: ${AGREE} }`)} return () => { const event = { v: 1 }; source.askListeners((listener) => listener.may(event)); };`,
    ...emitters(
      (n) =>
        `${on(n, AGREE)} return () => { const event = { v: 1 }; source.listeners('changed').every((listener) => listener(event) !== false); };`,
    ),
  },
  fireAsync: {
    awaited: true,
    ours: (n) => `${source()} ${listen(n, HEAR_LATER)} return () => source.fireAsync('changed', { v: 1 });`,
    emittery: (n) =>
      `${emitter('Emittery')} ${on(n, 'async ({ data }) => { sink.calls += data.v; }')} return () => source.emitSerial('changed', { v: 1 });`,
  },
  'once: add, fire': {
    ours: (n) =>
      `${source()} return () => { for (let i = 0; i < ${n}; i++) source.addListener(${HEAR}, { once: true }); ${FIRE} };`,
    ...emitters((n) => `return () => { for (let i = 0; i < ${n}; i++) source.once('changed', ${HEAR}); ${EMIT} };`),
  },
  'add, fire, dispose': {
    ours: (n) =>
      `${source()} return () => { const all = []; for (let i = 0; i < ${n}; i++) all.push(source.addListener(${HEAR})); ${FIRE} for (const each of all) each.dispose(); };`,
    ...emitters(
      (n) =>
        `return () => { const all = []; for (let i = 0; i < ${n}; i++) { all.push(${HEAR}); source.on('changed', all[i]); } ${EMIT} for (const each of all) source.off('changed', each); };`,
    ),
  },
  'signal: add, fire, abort': {
    ours: (n) =>
      `${source()} return () => { const c = new AbortController(); for (let i = 0; i < ${n}; i++) source.addListener(${HEAR}, { signal: c.signal }); ${FIRE} c.abort(1); };`,
    EventTarget: (n) =>
      `const source = new EventTarget(); return () => { const c = new AbortController(); for (let i = 0; i < ${n}; i++) source.addEventListener('changed', () => { sink.calls++; }, { signal: c.signal }); source.dispatchEvent(new Event('changed')); c.abort(1); };`,
  },
  'eventsOf: on, five methods': {
    calls: (n) => 5 * n,
    ours: (n) =>
      `${source()} const events = core.eventsOf(source); ${METHODS.map((m) => times(n, () => `events.on('${m}', ${HEAR});`)).join('')} return () => { ${METHODS.map((m) => `source.forEachListener((listener) => listener.${m}({ v: 1 }));`).join('')} };`,
    ...emitters(
      (n) =>
        `${METHODS.map((m) => on(n, HEAR, m)).join('')} return () => { ${METHODS.map((m) => `source.emit('${m}', { v: 1 });`).join('')} };`,
    ),
  },
  'eventsOf: add, fire, dispose': {
    ours: (n) =>
      `${source()} const events = core.eventsOf(source); return () => { const all = []; for (let i = 0; i < ${n}; i++) all.push(events.on('changed', ${HEAR})); ${FIRE} for (const each of all) each.dispose(); };`,
    ...emitters(
      (n) =>
        `return () => { const all = []; for (let i = 0; i < ${n}; i++) { all.push(${HEAR}); source.on('changed', all[i]); } ${EMIT} for (const each of all) source.off('changed', each); };`,
    ),
  },
  'eventsOf: next': {
    awaited: true,
    ours: (n) =>
      `${source()} const events = core.eventsOf(source); return async () => { const all = []; for (let i = 0; i < ${n}; i++) all.push(events.next('changed')); ${FIRE} for (const each of all) { const { v } = await each; sink.calls += v; } };`,
    'node:events': (n) =>
      `${emitter('NodeEmitter')} return async () => { const all = []; for (let i = 0; i < ${n}; i++) all.push(NodeEmitter.once(source, 'changed')); ${EMIT} for (const each of all) { const [{ v }] = await each; sink.calls += v; } };`,
    emittery: (n) =>
      `${emitter('Emittery')} return async () => { const all = []; for (let i = 0; i < ${n}; i++) all.push(source.once('changed')); ${EMIT} for (const each of all) { const { data } = await each; sink.calls += data.v; } };`,
  },
  'eventsOf: stream': {
    awaited: true,
    ours: (n) =>
      `${source()} const stream = core.eventsOf(source).stream('changed'); return async () => { for (let i = 0; i < ${n}; i++) ${FIRE} for (let i = 0; i < ${n}; i++) { const { value } = await stream.next(); sink.calls += value.v; } };`,
    'node:events': (n) =>
      `${emitter('NodeEmitter')} const stream = NodeEmitter.on(source, 'changed'); return async () => { for (let i = 0; i < ${n}; i++) ${EMIT} for (let i = 0; i < ${n}; i++) { const { value } = await stream.next(); sink.calls += value[0].v; } };`,
  },
  'beans: a change, for one name and for all': {
    calls: (n) => n + 1,
    ours: (n) =>
      `const changes = new beans.PropertyChangeSupport({}); changes.addPropertyChangeListener(() => { sink.calls++; }); ${times(n, () => `changes.addPropertyChangeListener('size', () => { sink.calls++; });`)} let size = 0; return () => changes.firePropertyChange('size', size, (size ^= 1));`,
    ...emitters(
      (n) =>
        `source.on('change', () => { sink.calls++; }); ${on(n, '() => { sink.calls++; }', 'size')} let size = 0; return () => { const event = { source, name: 'size', old: size, now: (size ^= 1) }; source.emit('change', event); source.emit('size', event); };`,
    ),
  },
  'beans: a vote': {
    ours: (n) =>
      `const vetoes = new beans.VetoableChangeSupport({}); ${times(n, () => `vetoes.addVetoableChangeListener('size', () => { sink.calls++; });`)} let size = 0; return () => vetoes.fireVetoableChange('size', size, (size ^= 1));`,
    ...emitters(
      (n) =>
        `${on(n, '() => { sink.calls++; }', 'size')} let size = 0; return () => source.emit('size', { source, name: 'size', old: size, now: (size ^= 1) });`,
    ),
  },
  'dispatch: a tree of that depth': {
    calls: () => 3,
    ours: (
      n,
    ) => `class Node extends dispatch.DispatchSupport() { constructor(parent) { super(); this.parent = parent; } getEventParent() { return this.parent; } }
      const CLICK = new dispatch.EventType('CLICK'), root = new Node(); let leaf = root; for (let i = 0; i < ${n}; i++) leaf = new Node(leaf);
      root.addEventFilter(CLICK, () => { sink.calls++; }); root.addEventHandler(CLICK, () => { sink.calls++; }); leaf.addEventHandler(CLICK, () => { sink.calls++; });
      return () => leaf.fireEvent(new dispatch.TypedEvent(CLICK));`,
    'happy-dom': (
      n,
    ) => `const { document, Event } = (shared.window ??= new HappyDom.Window()), root = document.createElement('div'); let leaf = root; for (let i = 0; i < ${n}; i++) leaf = leaf.appendChild(document.createElement('div'));
      root.addEventListener('x', () => { sink.calls++; }, true); root.addEventListener('x', () => { sink.calls++; }); leaf.addEventListener('x', () => { sink.calls++; });
      return () => leaf.dispatchEvent(new Event('x', { bubbles: true }));`,
  },
  'dispatch: trigger': {
    ours: (n) =>
      `const SAVE = new dispatch.EventType('SAVE'); ${times(n, () => 'SAVE.addCallback(() => { sink.calls++; });')} return () => SAVE.trigger(new dispatch.TypedEvent(SAVE));`,
    EventTarget: (n) =>
      `const target = new EventTarget(); ${times(n, () => `target.addEventListener('save', () => { sink.calls++; });`)} return () => target.dispatchEvent(new Event('save'));`,
  },
  'dispatch: triggerAsync': {
    awaited: true,
    ours: (n) =>
      `const SAVE = new dispatch.EventType('SAVE'); ${times(n, () => 'SAVE.addCallback(async () => { sink.calls++; });')} return () => SAVE.triggerAsync(new dispatch.TypedEvent(SAVE));`,
    emittery: (n) =>
      `${emitter('Emittery')} ${on(n, 'async () => { sink.calls++; }')} return () => source.emitSerial('changed', { v: 1 });`,
  },
  'publish: plain': {
    ours: (n) => `${context()} ${subscribe(n)} return () => { ${PUBLISH} };`,
    eventemitter2: (n) => `${bus()} ${onBus(n)} return () => { ${EMIT_ON_BUS} };`,
  },
  'publish: a condition': {
    ours: (n) => `${context()} ${subscribe(n, '{ condition: (event) => event.v > 0 }')} return () => { ${PUBLISH} };`,
    eventemitter2: (n) =>
      `${bus()} ${onBus(n, '(event) => { if (event.v > 0) sink.calls += event.v; }')} return () => { ${EMIT_ON_BUS} };`,
  },
  'publish: an interceptor': {
    ours: (n) =>
      `${context('((made) => (made.addInterceptor((call, proceed) => proceed()), made))(new application.ApplicationContext())')} ${subscribe(n)} return () => { ${PUBLISH} };`,
    eventemitter2: (n) =>
      `${bus()} const wrap = (shared.wrap ??= ((around) => (listener) => (event) => around({ event, listener }, () => listener(event)))((call, proceed) => proceed())); ${onBus(n, `wrap(${HEAR})`)} return () => { ${EMIT_ON_BUS} };`,
  },
  'publish: through a parent': {
    ours: (n) =>
      `${context()} const child = (shared.child ??= new application.ApplicationContext({ parent: context })); ${subscribe(n)} return () => child.publishEvent(new Happened());`,
    eventemitter2: (n) =>
      `${bus()} const child = (shared.child ??= new EventEmitter2().onAny((key, event) => bus.emit(key, event))); ${onBus(n)} return () => child.emit(name, new Happened());`,
  },
  'publish: async: true': {
    awaited: true,
    ours: (n) =>
      `${context()} ${subscribe(n, '{ async: true }')} shared.settle = () => context.whenIdle(); return () => { ${PUBLISH} };`,
    eventemitter2: (n) =>
      `${bus()} ${onBus(n, HEAR, '{ async: true }')} shared.settle = () => new Promise(setImmediate); return () => { ${EMIT_ON_BUS} };`,
  },
  'publish: awaited together': {
    awaited: true,
    ours: (n) =>
      `${context()} ${times(n, () => `context.addApplicationListener(Happened, ${HEAR_LATER});`)} return () => context.publishEventAsync(new Happened(), { concurrent: true });`,
    eventemitter2: (n) => `${bus()} ${onBus(n, HEAR_LATER)} return () => bus.emitAsync(name, new Happened());`,
  },
  'publish: a listener comes and goes': {
    calls: (n) => n + 1,
    ours: (n) =>
      `${context()} ${subscribe(n)} return () => { const added = context.addApplicationListener(Happened, ${HEAR}); ${PUBLISH} added.dispose(); };`,
    eventemitter2: (n) =>
      `${bus()} ${onBus(n)} return () => { const added = ${HEAR}; bus.on(name, added); ${EMIT_ON_BUS} bus.off(name, added); };`,
  },
};

/** The subjects of each row. Ours is the first. */
exports.rows = Object.fromEntries(
  Object.entries(rows).map(([name, row]) => [
    name,
    Object.keys(row).filter((key) => key !== 'awaited' && key !== 'calls'),
  ]),
);

const modules = {
  core: () => load(),
  beans: () => load('/beans'),
  dispatch: () => load('/dispatch'),
  application: () => load('/application'),
  NodeEmitter: () => require('node:events'),
  EventEmitter3: () => require('eventemitter3'),
  EventEmitter2: () => require('eventemitter2'),
  Emittery: async () => (await import('emittery')).default,
  HappyDom: () => import('happy-dom'),
};

// Printing Node's warning would slow the peers, EventTarget too.
require('node:events').defaultMaxListeners = 0;
// emittery 2 needs this, and Node 20 lacks it.
Promise.withResolvers ??= (made = {}) =>
  Object.assign(made, { promise: new Promise((resolve, reject) => Object.assign(made, { resolve, reject })) });

exports.prepare = async (subject, workload, sink) => {
  const n = parseInt(workload);
  const { awaited, calls = (size) => size, [subject]: write } = rows[workload.replace(/^\d+ /, '')];
  const [text, shared] = [write(n), {}];
  const used = Object.keys(modules).filter((name) => new RegExp(`\\b${name}\\b`).test(text));
  const loaded = await Promise.all(used.map((name) => modules[name]()));
  const operations = Array.from({ length: CLASSES }, (_, id) => {
    const own = `/* ${id} */ ${text.replaceAll('own = 0', `own${id} = 0`)}`;
    return new Function('sink', 'shared', 'id', ...used, own)(sink, shared, id, ...loaded);
  });
  const atOnce = (rounds) => {
    for (let i = 0; i < rounds; i++) for (let j = 0; j < CLASSES; j++) operations[j]();
  };
  const inTurn = async (rounds) => {
    for (let i = 0; i < rounds; i++) {
      for (let j = 0; j < CLASSES; j++) await operations[j]();
      if (shared.settle && (i % 8 === 7 || i === rounds - 1)) await shared.settle();
    }
  };
  const run = awaited ? inTurn : atOnce;
  // Each operation runs 5,000 times, or for two seconds, so that V8 has optimised it.
  for (let i = 0, end = performance.now() + 2000; i < 50 && performance.now() < end; i++) await run(100);
  return { calls: CLASSES * calls(n), operations: CLASSES, warmUps: 4, run };
};
