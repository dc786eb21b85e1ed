// Each emitter behind the same four functions.
const load = require('./ours.cjs');

const emitter = (make) => ({
  make,
  on: (s, n, f) => s.on(n, f),
  off: (s, n, f) => s.off(n, f),
  emit: (s, n, e) => s.emit(n, e),
});

const ours = (wrap) => {
  const Source = class extends load().ListenerSupport() {};
  return {
    wrap,
    make: () => new Source(),
    on: (s, n, f) => s.addListener(f),
    off: (s, n, f) => s.removeListener(f),
    emit: (s, n, e) => s.fire(n, e),
  };
};

module.exports = {
  ours: () => ours(),
  'ours-objects': () => ours((name, f) => ({ [name]: f })),
  'node:events': () => {
    const E = require('node:events');
    E.defaultMaxListeners = 0;
    return emitter(() => new E());
  },
  eventemitter3: () => {
    const E = require('eventemitter3');
    return emitter(() => new E());
  },
  eventemitter2: () => {
    const E = require('eventemitter2');
    return emitter(() => new E({ maxListeners: 0 }));
  },
  mitt: () => emitter(require('mitt')),
  'tseep-safe': () => {
    const E = require('tseep/lib/ee-safe').EventEmitter;
    return emitter(() => new E());
  },
  'tseep-eval': () => {
    const E = require('tseep').EventEmitter;
    return emitter(() => new E());
  },
  'bare-loop': () => ({
    make: () => [],
    on: (s, n, f) => s.push(f),
    off: (s, n, f) => s.splice(s.indexOf(f), 1),
    emit: (s, n, e) => {
      for (let i = 0; i < s.length; i++) s[i](e);
    },
  }),
};
