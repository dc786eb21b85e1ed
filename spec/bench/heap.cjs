// Measures retained heap, each time in a fresh process.
const { execFileSync } = require('node:child_process');

const makers = {
  /** A source of the subject with that many listeners. The listener is shared, so it is not counted. */
  source(subject, listeners) {
    const api = require('./emitters.cjs')[subject]();
    const listener = () => {};
    const make = () => {
      const source = api.make();
      for (let i = 0; i < listeners; i++) api.on(source, 'x', listener);
      api.emit(source, 'x', 1);
      return source;
    };
    return { make, copies: 100_000 };
  },
  growth(workload, size) {
    const { build } = require('./suites/growth.cjs').workloads[workload](size, () => {});
    return { make: build, copies: 20 };
  },
};

function bytesEach({ make, copies }) {
  const kept = new Array(copies).fill(make());
  globalThis.gc();
  const before = process.memoryUsage().heapUsed;
  for (let i = 1; i < copies; i++) kept[i] = make();
  globalThis.gc();
  return (process.memoryUsage().heapUsed - before) / (kept.length - 1);
}

if (require.main === module) {
  const [maker, ...args] = JSON.parse(process.argv[2]);
  console.log(bytesEach(makers[maker](...args)));
} else {
  module.exports = (...args) =>
    Number(execFileSync(process.execPath, ['--expose-gc', __filename, JSON.stringify(args)]));
}
