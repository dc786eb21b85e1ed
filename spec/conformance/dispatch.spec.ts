import { FAIL_FAST } from 'listener-support';
import { DispatchSupport, EventType, TypedEvent } from 'listener-support/dispatch';
import { callbacksOf, replay } from './replay.js';

class Node extends DispatchSupport() {
  getEventParent() {
    return this.parent;
  }
}

// A wrapped dispatcher takes its node off the loop over default ones, which must make no difference.
describe.each(['default', 'wrapped'])('with %s dispatchers', (dispatchers) => {
  replay('dispatch', (scenario, { trace, act }) => {
    const types = { ANY: EventType.builder('ANY').exceptionHandler(FAIL_FAST).build() };
    for (const [name, parent] of Object.entries(scenario.types)) types[name] = new EventType(types[parent], name);

    const nodes = {};
    for (const [id, parent] of Object.entries(scenario.nodes)) {
      const node = (nodes[id] = Object.assign(new Node(), { id, parent: nodes[parent] }));
      if (dispatchers === 'default' || id === 'n2') continue;
      const original = node.getEventDispatcher();
      node.setEventDispatcher({ dispatchEvent: (event, tail) => original.dispatchEvent(event, tail) });
    }

    const callbacks = callbacksOf(scenario, ({ id }) => (event) => {
      const { eventType, source, target } = event;
      trace.push(`${id} ${eventType.getName()} ${source.id} ${target.id} ${event.isConsumed()}`);
      act(id, event);
    });
    const registering =
      (method) =>
      ([node, type, id]) =>
        nodes[node][method](types[type], callbacks[id] ?? null);

    return {
      ops: {
        addFilter: registering('addEventFilter'),
        removeFilter: registering('removeEventFilter'),
        addHandler: registering('addEventHandler'),
        removeHandler: registering('removeEventHandler'),
        setHandler: registering('setEventHandler'),
        move: ([node, parent]) => void (nodes[node].parent = nodes[parent]),
        consume: (_, { event }) => event.consume(),
        fire([node, type]) {
          nodes[node].fireEvent(new TypedEvent(types[type]));
          trace.push('fired');
        },
      },
    };
  });
});
