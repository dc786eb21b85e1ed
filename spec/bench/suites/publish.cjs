// Publishing in a program of many event classes, beside eventemitter2 in its default set-up, as Nest's event emitter has it.
const load = require('../ours.cjs');

const CLASSES = Number(process.env.CLASSES ?? 30);

const addLambda = (context, Class, listener) => context.addApplicationListener(Class, listener);

function addMethod(context, Class, listener) {
  class Listening {}
  const descriptor = { value: listener };
  Object.defineProperty(Listening.prototype, 'on', descriptor);
  load('/application').EventListener(Class)(Listening.prototype, 'on', descriptor);
  context.register(new Listening());
}

/** It stores a class that is never published here, so it needs no database. */
function addDurableEvents(context) {
  const transactions = new (load('/transaction').TransactionTemplate)((work) => work('tx'));
  const options = { boss: { getSubscriptions() {}, drain() {} }, transactions, db: (tx) => tx, source: '/bench' };
  const durable = new (load('/durable').DurableEvents)(context, options);
  durable.externalize(class {}, { type: 'other', encode() {}, decode() {} });
}

function ours({ add = addLambda, extend, hasParent, awaited, options } = {}) {
  const { ApplicationContext } = load('/application');
  const listening = new ApplicationContext(options);
  const context = hasParent ? new ApplicationContext({ parent: listening }) : listening;
  extend?.(context);
  return {
    awaited,
    on: (Class, listener) => add(listening, Class, listener),
    publish: awaited ? (event) => context.publishEventAsync(event) : (event) => context.publishEvent(event),
  };
}

function eventemitter2(awaited) {
  const emitter = new (require('eventemitter2'))({ maxListeners: 0 });
  return {
    awaited,
    on: (Class, listener) => emitter.on(Class.id, listener),
    publish: awaited ? (event, id) => emitter.emitAsync(id, event) : (event, id) => emitter.emit(id, event),
  };
}

exports.subjects = {
  publishEvent: () => ours(),
  "with a user's handler": () => ours({ options: { asyncExceptionHandler() {} } }),
  'with DurableEvents': () => ours({ extend: addDurableEvents }),
  'decorated methods': () => ours({ add: addMethod }),
  'through a parent': () => ours({ hasParent: true }),
  eventemitter2: () => eventemitter2(false),
  publishEventAsync: () => ours({ awaited: true }),
  emitAsync: () => eventemitter2(true),
};
exports.workloads = { '0 listeners': 0, '1 listener': 1, '3 listeners': 3, '10 listeners': 10 };

/** One event class with its listeners and its publisher, as source text so that they have call sites of their own. */
function feature({ on, publish }, id, listeners, sink) {
  const text = `
    class Happened { static id = 'happened${id}'; own${id} = 0; constructor(v) { this.v = v; } }
    ${'on(Happened, (event) => { sink.calls = (sink.calls + event.v) | 0; });'.repeat(listeners)}
    return () => publish(new Happened(1), 'happened${id}');`;
  return new Function('on', 'publish', 'sink', text)(on, publish, sink);
}

exports.prepare = async (name, workload, sink) => {
  const subject = exports.subjects[name]();
  const listeners = exports.workloads[workload];
  // What happens somewhere in every real program, and so is in the engine's shared type feedback.
  class Failing {
    static id = 'failing';
  }
  class Slow {
    static id = 'slow';
  }
  subject.on(Failing, () => {
    throw new Error('failed');
  });
  subject.on(Slow, async () => {});
  const operations = Array.from({ length: CLASSES }, (_, id) => feature(subject, id, listeners, sink));
  for (let i = 0; i < 200; i++) {
    for (const operation of operations) await operation();
    await (async () => subject.publish(new Failing(), 'failing'))().catch(() => {});
    await subject.publish(new Slow(), 'slow');
  }
  const atOnce = (n) => {
    for (let i = 0; i < n; i++) for (let j = 0; j < CLASSES; j++) operations[j]();
  };
  const inTurn = async (n) => {
    for (let i = 0; i < n; i++) for (let j = 0; j < CLASSES; j++) await operations[j]();
  };
  return { calls: CLASSES * listeners, operations: CLASSES, warmUps: 6, run: subject.awaited ? inTurn : atOnce };
};
