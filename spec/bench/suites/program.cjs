// The library as a program uses it: many source classes, each with its own event class, listener classes and call sites.
// An emitter gets what its users write for a listener object: source.on(name, (event) => listener.method(event)).
const load = require('../ours.cjs');

const CLASSES = Number(process.env.CLASSES ?? 30);
const lambda = (method) => `(listener.${method}Lambda ??= (event) => listener.${method}(event))`;
const emitter = (Class) => ({
  base: () => Class,
  fire: (method) => `this.emit('${method}', event)`,
  add: (methods) => methods.map((method) => `source.on('${method}', ${lambda(method)})`).join('; '),
  remove: (methods) => methods.map((method) => `source.off('${method}', listener.${method}Lambda)`).join('; '),
  once: ([method]) => `source.once('${method}', ${lambda(method)})`,
});
const ours = (changes) => ({
  base: () => load().ListenerSupport(),
  fire: (method) => `this.fire('${method}', event)`,
  add: () => 'source.addListener(listener, options)',
  remove: () => 'source.removeListener(listener)',
  once: () => 'source.addListener(listener, { once: true })',
  ...changes,
});
const forEach = { fire: (method) => `this.forEachListener((listener) => listener.${method}(event))` };
// Only an interface of one method takes lambdas.
const lambdas = {
  add: (methods) => `source.addListener(${methods.length === 1 ? lambda(methods[0]) : 'listener'}, options)`,
  remove: (methods) => `source.removeListener(${methods.length === 1 ? `listener.${methods[0]}Lambda` : 'listener'})`,
};
const subjects = {
  forEach: () => ours(forEach),
  'forEach, lambdas': () => ours({ ...forEach, ...lambdas }),
  'forEach, lastFirst': () => ours({ ...forEach, base: () => load().ListenerSupport({ lastFirst: true }) }),
  'listenerList.forEach': () =>
    ours({
      base: () => load().ProtectedListenerSupport('Change'),
      fire: (method) => `this.listenerList('Change').forEach((listener) => listener.${method}(event))`,
      add: () => 'source.addChangeListener(listener, options)',
      remove: () => 'source.removeChangeListener(listener)',
      once: () => 'source.addChangeListener(listener, { once: true })',
    }),
  fire: () => ours(),
  'fire, lambdas': () => ours(lambdas),
  'node:events': () => emitter(Object.assign(require('node:events'), { defaultMaxListeners: 0 })),
  eventemitter3: () => emitter(require('eventemitter3')),
  'tseep-safe': () => emitter(require('tseep/lib/ee-safe').EventEmitter),
  'tseep-eval': () => emitter(require('tseep').EventEmitter),
  'by hand': () => ({
    base: () => Object,
    field: 'list = [];',
    fire: (method) => `for (const listener of this.list) listener.${method}(event)`,
    add: () => 'source.list = [...source.list, listener]',
    remove: () => 'source.list = source.list.filter((other) => other !== listener)',
    once: () => 'source.list = [listener]',
  }),
};

// `kinds` is the number of listener classes on a source, and `methods` that of its interface's methods, which fire in turn.
// Under `signal`, ours are added with one; the peers have none.
const workloads = {
  'nobody listens': { listeners: 0, kinds: 1, operation: 'fire' },
  '1 listener': { listeners: 1, kinds: 1, operation: 'fire' },
  '3 listeners': { listeners: 3, kinds: 3, operation: 'fire' },
  '3, with a signal': { listeners: 3, kinds: 3, operation: 'fire', signal: true },
  '3, of 3 methods': { listeners: 3, kinds: 3, operation: 'fire', methods: 3 },
  '10, of 2 classes': { listeners: 10, kinds: 2, operation: 'fire' },
  '10, of 10 classes': { listeners: 10, kinds: 10, operation: 'fire' },
  'add, fire, remove': { listeners: 3, kinds: 3, operation: 'churn' },
  'new, add, fire': { listeners: 0, kinds: 1, operation: 'create' },
};

/** One feature of the imaginary program, as source text so that it has call sites of its own. */
function feature(subject, id, { listeners, kinds, signal, methods: count = 1 }, sink) {
  const methods = Array.from({ length: count }, (_, m) => `changed${id}_${m}`);
  const each = (write) => methods.map(write).join(' ');
  const kind = (k) =>
    `class { seen${k} = 0; ${each((method) => `${method}Lambda; ${method}(event) { this.seen${k}++; sink.calls = (sink.calls + event.v) | 0; }`)} }`;
  return new Function(
    'Base',
    'sink',
    'options',
    `
    class Changed { constructor(source, v) { this.source = source; this.v = v; } }
    class Source extends Base {
      own${id} = 0; ${subject.field ?? ''}
      ${each((method, m) => `change${m}() { const event = new Changed(this, 1); ${subject.fire(method)}; }`)}
    }
    const kinds = [${Array.from({ length: kinds }, (_, k) => kind(k))}];
    const add = (source, listener) => { ${subject.add(methods)}; }, remove = (source, listener) => { ${subject.remove(methods)}; };
    const one = new Source(), extra = new kinds[0](), kept = new Array(16);
    for (let i = 0; i < ${listeners}; i++) add(one, new kinds[i % kinds.length]());
    let made = 0, turn = 0;
    return {
      fire() { ${count === 1 ? 'one.change0();' : `turn = (turn + 1) % ${count}; ${each((_, m) => `if (turn === ${m}) one.change${m}();`)}`} },
      churn() { add(one, extra); one.change0(); remove(one, extra); },
      create() { const source = (kept[made++ & 15] = new Source()); add(source, extra); source.change0(); },
      // What happens somewhere in every real program, and so is in the engine's shared type feedback.
      rough() {
        const [first, second, third] = [new Source(), new Source(), new Source()];
        add(first, { ${methods[0]}() { throw new Error('failed'); } });
        try { first.change0(); } catch {}
        add(second, { async ${methods[0]}() {} });
        second.change0();
        { const source = third, listener = extra; ${subject.once(methods)}; }
        third.change0();
      },
    };`,
  )(subject.base(), sink, signal ? { signal: new AbortController().signal } : undefined);
}

exports.subjects = subjects;
exports.workloads = workloads;

exports.prepare = (name, workloadName, sink) => {
  const subject = subjects[name]();
  const workload = workloads[workloadName];
  // Unrelated features first, so that the library's own call sites are as mixed as in a real program.
  const others = Array.from({ length: 12 }, (_, i) =>
    feature(subject, 1000 + i, { listeners: 1 + (i % 4), kinds: 1 + (i % 4) }, sink),
  );
  for (let i = 0; i < 2000; i++) {
    for (const other of others) {
      other.fire();
      if (i % 50 > 0) continue;
      other.churn();
      other.create();
      if (i % 200 === 0) other.rough();
    }
  }
  const operations = Array.from({ length: CLASSES }, (_, i) => feature(subject, i, workload, sink)[workload.operation]);
  return {
    calls: CLASSES * (workload.listeners + (workload.operation === 'fire' ? 0 : 1)),
    operations: CLASSES,
    warmUps: 6,
    run(n) {
      for (let i = 0; i < n; i++) for (let j = 0; j < CLASSES; j++) operations[j]();
    },
  };
};
