import { FAIL_FAST, ListenerList } from 'listener-support';
import { callbacksOf, idsOf, replay } from './replay.js';

replay('listeners', (scenario, { trace, act }) => {
  const list = new ListenerList({ allowDuplicates: scenario.duplicates, exceptionHandler: FAIL_FAST });
  const callbacks = callbacksOf(scenario, ({ id }) => ({
    handleEvent(n) {
      trace.push(`${id} ${n}`);
      act(id, n);
    },
  }));
  return {
    ops: {
      add: ([id]) => list.add(callbacks[id]),
      remove: ([id]) => trace.push(`removed ${list.remove(callbacks[id])}`),
      clear: () => list.clear(),
      fire([n]) {
        list.fire('handleEvent', n);
        trace.push('fired');
      },
    },
    end: () => trace.push(`end ${idsOf(list.toArray())}`),
  };
});
