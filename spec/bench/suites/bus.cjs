// Publishing a new event to 3 of 1,000 listeners: two of its own kind, and one of its whole family.
const distinct = require('../distinct.cjs');
const load = require('../ours.cjs');

const ours = (extend) => () => {
  const { ApplicationContext, ApplicationEvent } = load('/application');
  const context = new ApplicationContext();
  extend(context);
  return {
    kind: (_, Family = ApplicationEvent) => class extends Family {},
    on: (Kind, listener) => context.addApplicationListener(Kind, listener),
    publish: (Kind) => context.publishEvent(new Kind(context)),
  };
};

/** It stores a class that is never published here, so it needs no database. */
function addDurableEvents(context) {
  const transactions = new (load('/transaction').TransactionTemplate)((work) => work('tx'));
  const options = { boss: { getSubscriptions() {} }, transactions, db: (tx) => tx, source: '/bench' };
  new (load('/durable').DurableEvents)(context, options).externalize(class {}, {
    type: 'other',
    encode() {},
    decode() {},
  });
}

const subjects = {
  ours: ours(() => {}),
  'ours, with DurableEvents': ours(addDurableEvents),
  'eventemitter2, wildcards'() {
    const emitter = new (require('eventemitter2'))({ wildcard: true, maxListeners: 0 });
    return {
      kind: (name, family) => (family ? family.replace('*', name) : `${name}.*`),
      on: (kind, listener) => emitter.on(kind, listener),
      publish: (kind) => emitter.emit(kind, { source: emitter }),
    };
  },
  'RxJS Subject, filters'() {
    const { Subject, filter } = require('rxjs');
    const subject = new Subject();
    return {
      kind: (name, family) => ({ name, family }),
      on: (kind, listener) =>
        subject.pipe(filter((e) => e.kind === kind || e.kind.family === kind)).subscribe(listener),
      publish: (kind) => subject.next({ kind, source: subject }),
    };
  },
};

exports.subjects = subjects;

exports.prepare = (subject, _, sink) => {
  const api = subjects[subject]();
  const kinds = [];
  // 40 families with a listener each, and 12 kinds in each with two.
  for (let i = 0; i < 40; i++) {
    const family = api.kind(`family${i}`);
    api.on(family, distinct(sink, 1));
    for (let j = 0; j < 12; j++) {
      kinds.push(api.kind(`kind${j}`, family));
      for (let k = 0; k < 2; k++) api.on(kinds.at(-1), distinct(sink, 1));
    }
  }
  for (let i = 0; i < 3000; i++) api.publish(kinds[(i % 60) * 8]);
  return {
    calls: 3,
    run(n) {
      for (let i = 0; i < n; i++) api.publish(kinds[250]);
    },
  };
};
