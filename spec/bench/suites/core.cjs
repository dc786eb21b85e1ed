// The core beside the emitters, on eight workloads.
const distinctListener = require('../distinct.cjs');
const emitters = require('../emitters.cjs');

function workloads(a, sink) {
  const wrap = (name, f) => (a.wrap ? a.wrap(name, f) : f);
  const distinct = (name = 'x') => wrap(name, distinctListener(sink));
  const source = (count, name = 'x') => {
    const s = a.make();
    for (let i = 0; i < count; i++) a.on(s, name, distinct(name));
    return s;
  };
  const fanOut = (count) => () => {
    const s = source(count);
    return {
      calls: count,
      run(n) {
        for (let i = 0; i < n; i++) a.emit(s, 'x', { v: 1 });
      },
    };
  };
  return {
    'fire-1': fanOut(1),
    'fire-3': fanOut(3),
    'fire-10': fanOut(10),
    'fire-100': fanOut(100),
    mixed() {
      const names = Array.from(
        { length: 60 },
        (_, i) => ['a', 'b', 'c', 'd', 'e', 'f', 'g', 'h', 'i', 'j', 'k', 'l'][i % 12],
      );
      const sources = names.map((name, i) => source(1 + (i % 5), name));
      return {
        calls: 180,
        run(n) {
          for (let i = 0; i < n; i++) for (let j = 0; j < 60; j++) a.emit(sources[j], names[j], { v: 1 });
        },
      };
    },
    churn() {
      const s = source(3),
        f = distinct();
      return {
        calls: 4,
        run(n) {
          for (let i = 0; i < n; i++) {
            a.on(s, 'x', f);
            a.emit(s, 'x', { v: 1 });
            a.off(s, 'x', f);
          }
        },
      };
    },
    'short-lived'() {
      const f = distinct(),
        keep = new Array(64);
      return {
        calls: 1,
        run(n) {
          for (let i = 0; i < n; i++) {
            const s = (keep[i & 63] = a.make());
            a.on(s, 'x', f);
            a.emit(s, 'x', { v: 1 });
          }
        },
      };
    },
    'mass-10k'() {
      const all = Array.from({ length: 10000 }, () =>
        wrap('x', (e) => {
          sink.calls = (sink.calls + e.v) | 0;
        }),
      );
      const shuffled = all.map((_, i) => all[(i * 7919) % 10000]);
      return {
        calls: 10000,
        run(n) {
          for (let i = 0; i < n; i++) {
            const s = a.make();
            for (const f of all) a.on(s, 'x', f);
            a.emit(s, 'x', { v: 1 });
            for (const f of shuffled) a.off(s, 'x', f);
          }
        },
      };
    },
  };
}

exports.names = Object.keys(workloads({}, {}));

exports.prepare = (subject, workload, sink) => {
  const all = workloads(emitters[subject](), sink);
  // Many unrelated sources first, so that call sites are as mixed as in a real program.
  all.mixed().run(300);
  return all[workload]();
};
