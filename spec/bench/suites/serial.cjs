// Awaiting 10 async listeners in turn.
const distinct = require('../distinct.cjs');
const load = require('../ours.cjs');

const subjects = {
  ours() {
    class Source extends load().ListenerSupport() {}
    return { make: () => new Source(), on: (s, n, f) => s.addListener(f), emit: (s, n, e) => s.fireAsync(n, e) };
  },
  async emittery() {
    const { default: Emittery } = await import('emittery');
    return {
      make: () => new Emittery(),
      on: (s, n, f) => s.on(n, f),
      emit: (s, n, e) => s.emitSerial(n, e),
      amount: 'e.data.v',
    };
  },
};

exports.subjects = subjects;

exports.prepare = async (subject, _, sink) => {
  const api = await subjects[subject]();
  const source = (count, name) => {
    const made = api.make();
    for (let i = 0; i < count; i++) api.on(made, name, distinct(sink, api.amount, 'async'));
    return async (n) => {
      for (let i = 0; i < n; i++) await api.emit(made, name, { v: 1 });
    };
  };
  for (let i = 0; i < 12; i++) await source(1 + (i % 5), `other${i}`)(300);
  return { calls: 10, run: source(10, 'x') };
};
