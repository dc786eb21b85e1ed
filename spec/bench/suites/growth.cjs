// The same work at different sizes; a subject is "COPIES of SIZE".
// `build` makes what is held, and `use` works it off.
const load = require('../ours.cjs');

const listeners = (optionsOf) => (size, count) => {
  const { ListenerList } = load();
  const all = Array.from({ length: size }, () => () => count());
  return {
    build() {
      const list = new ListenerList();
      all.forEach((listener, i) => list.add(listener, optionsOf(i)));
      return list;
    },
    use(list) {
      list.fire('x', 1);
      for (let i = 0; i < size; i++) list.remove(all[(i * 7919) % size]);
    },
  };
};

/** A function that publishes `events` events in a transaction, each to one AFTER_COMMIT listener, and then awaits `pause`. */
function holding(events, count) {
  const { addTransactionalListener, TransactionTemplate } = load('/transaction');
  const context = new (load('/application').ApplicationContext)({ maxPending: Infinity });
  const transactions = new TransactionTemplate((work) => work('tx'));
  addTransactionalListener(context, Number, count);
  return (pause) =>
    transactions.execute(() => {
      for (let i = 0; i < events; i++) context.publishEvent(i);
      return pause;
    });
}

const workloads = {
  'listeners: add, fire, remove scattered': listeners(() => undefined),
  'ordered listeners: the same, with mixed orders': listeners((i) => ({ order: i % 7 })),
  'for comparison, the same on a bare Set'(size, count) {
    const all = Array.from({ length: size }, () => () => count());
    return {
      build: () => new Set(all),
      use(set) {
        for (const listener of set) listener();
        for (let i = 0; i < size; i++) set.delete(all[(i * 7919) % size]);
      },
    };
  },
  'depth: build a line of nodes, fire at its end'(size, count) {
    const api = require('./tree.cjs').subjects.ours();
    const type = api.type('x');
    return {
      build() {
        let leaf;
        for (let i = 0; i < size; i++) (leaf = api.node(leaf)).addEventHandler(type, count);
        return leaf;
      },
      use: (leaf) => api.fire(leaf, type),
    };
  },
  'events: publish to an async listener, drain'(size, count) {
    const { ApplicationContext } = load('/application');
    return {
      build() {
        const context = new ApplicationContext({ async: true });
        context.addApplicationListener(Number, count);
        for (let i = 0; i < size; i++) context.publishEvent(i);
        return context;
      },
      use: (context) => context.whenIdle(),
    };
  },
  'held events: publish in a transaction, commit'(size, count) {
    const execute = holding(size, count);
    return {
      build() {
        let commit;
        const pause = new Promise((resolve) => (commit = resolve));
        return { done: execute(pause), commit };
      },
      use: ({ done, commit }) => (commit(), done),
    };
  },
};

exports.workloads = workloads;

exports.prepare = (subject, workload, sink) => {
  const [copies, size] = subject.split(' of ').map(Number);
  const count = () => void (sink.calls = (sink.calls + 1) | 0);
  const jobs = Array.from({ length: copies }, () => workloads[workload](size, count));
  return {
    calls: copies * size,
    async run(n) {
      for (let i = 0; i < n; i++) {
        const built = jobs.map(({ build }) => build());
        await Promise.all(jobs.map(({ use }, j) => use(built[j])));
      }
    },
  };
};
