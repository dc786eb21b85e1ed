// A bound property's change with three listeners, in a program with 30 bean classes.
const distinct = require('../distinct.cjs');
const load = require('../ours.cjs');

const subjects = {
  ours: () => ({
    make: (bean) => new (load('/beans').PropertyChangeSupport)(bean),
    on: (changes, name, listener) => changes.addPropertyChangeListener(name, listener),
    fire: (name) => `this.changes.firePropertyChange('${name}', old, value)`,
  }),
  'node:events': () => ({
    make: () => new (require('node:events'))(),
    on: (changes, name, listener) => changes.on(name, listener),
    fire: (name) =>
      `if (old !== value) this.changes.emit('${name}', { source: this, propertyName: '${name}', oldValue: old, newValue: value })`,
  }),
};

exports.subjects = subjects;

exports.prepare = (subject, _, sink) => {
  const api = subjects[subject]();
  const beans = Array.from({ length: 30 }, (_, i) => {
    const name = `value${i}`;
    const bean = new Function(
      'make',
      `return new class {
      ${name} = 0; changes = make(this);
      toggle() { const old = this.${name}, value = this.${name} = 1 - old; ${api.fire(name)}; }
    }`,
    )(api.make);
    for (let j = 0; j < 3; j++) api.on(bean.changes, name, distinct(sink, 1));
    return bean;
  });
  return {
    calls: 90,
    operations: 30,
    warmUps: 6,
    run(n) {
      for (let i = 0; i < n; i++) for (const bean of beans) bean.toggle();
    },
  };
};
