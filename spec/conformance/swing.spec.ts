import { FAIL_FAST, ProtectedListenerSupport } from 'listener-support';
import { callbacksOf, idsOf, replay } from './replay.js';

const SWING = { lastFirst: true, allowDuplicates: true, exceptionHandler: FAIL_FAST };
const NAMES = { table: 'TableModel', change: 'Change' };

class Table extends ProtectedListenerSupport('Change', ProtectedListenerSupport('TableModel', SWING), SWING) {
  fire(kind, n) {
    if (kind === 'table') this.listenerList('TableModel').forEach((listener) => listener.tableChanged(n));
    else for (const listener of this.listenerList('Change').snapshot()) listener.stateChanged(n);
  }
}

replay('swing', (scenario, { trace, act }) => {
  const table = new Table();
  const callbacks = callbacksOf(scenario, ({ id }) => {
    const hear = (kind) => (n) => {
      trace.push(`${id} ${kind} ${n}`);
      act(id, n);
    };
    return { tableChanged: hear('table'), stateChanged: hear('change') };
  });
  return {
    ops: {
      add: ([kind, id]) => table[`add${NAMES[kind]}Listener`](callbacks[id]),
      remove: ([kind, id]) => trace.push(`removed ${table[`remove${NAMES[kind]}Listener`](callbacks[id])}`),
      fire([kind, n]) {
        table.fire(kind, n);
        trace.push('fired');
      },
    },
    end() {
      for (const [kind, name] of Object.entries(NAMES))
        trace.push(`end ${kind} ${idsOf(table[`get${name}Listeners`]())}`);
    },
  };
});
