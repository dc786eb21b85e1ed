import { FAIL_FAST } from 'listener-support';
import {
  IndexedPropertyChangeEvent,
  PropertyChangeSupport,
  PropertyVetoException,
  VetoableChangeSupport,
} from 'listener-support/beans';
import { callbacksOf, Failure, idsOf, replay } from './replay.js';

const show = (value) => (typeof value === 'string' ? `'${value}'` : value);

replay('beans', (scenario, { trace, act }) => {
  const kind = scenario.vetoable ? 'Vetoable' : 'Property';
  const support = scenario.vetoable
    ? new VetoableChangeSupport({})
    : new PropertyChangeSupport({}, { exceptionHandler: FAIL_FAST });
  const callbacks = callbacksOf(scenario, ({ id }) => ({
    [`${kind.toLowerCase()}Change`](event) {
      const index = event instanceof IndexedPropertyChangeEvent ? `[${event.getIndex()}]` : '';
      trace.push(`${id} ${event.getPropertyName()}${index} ${show(event.getOldValue())} ${show(event.getNewValue())}`);
      act(id, event);
    },
  }));
  const get = (name) => support[`get${kind}ChangeListeners`](name);
  // The recorder leaves the named listeners out of "*". Here they come last.
  const forAll = () => get().slice(0, get().length - get('x').length - get('y').length);

  const ops = {
    add: ([id]) => support[`add${kind}ChangeListener`](callbacks[id]),
    remove: ([id]) => support[`remove${kind}ChangeListener`](callbacks[id]),
    addFor: ([name, id]) => name !== null && support[`add${kind}ChangeListener`](name, callbacks[id]),
    removeFor: ([name, id]) => name !== null && support[`remove${kind}ChangeListener`](name, callbacks[id]),
    has: ([name]) => trace.push(`has ${support.hasListeners(name)}`),
    fire(args) {
      support[`fire${kind}Change`](...args);
      trace.push('fired');
    },
    fireIndexed([name, oldValue, newValue, index]) {
      support.fireIndexedPropertyChange(name, index, oldValue, newValue);
      trace.push('fired');
    },
    veto(_, { id, event }) {
      throw new PropertyVetoException(id, event);
    },
    vetoIf: ([value], call) => call.event.newValue === value && ops.veto([], call),
    throwIf([value], { id, event }) {
      if (event.newValue === value) throw new Failure(id);
    },
  };

  return {
    ops,
    describeError: (error) => error instanceof PropertyVetoException && `veto ${error.message}`,
    end: () => trace.push(`end * ${idsOf(forAll())}`, `end x ${idsOf(get('x'))}`, `end y ${idsOf(get('y'))}`),
  };
});
