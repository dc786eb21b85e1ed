import { EventCycleError, EventException } from 'listener-support';
import { DispatchSupport, EventType, fireEvent, TypedEvent } from 'listener-support/dispatch';
import { thrownBy, throwing } from '../support/outcomes.js';
import { runScript } from '../support/run-script.js';
import { Node, tree, WHOLE_ROUTE } from './tree.js';

let type, root, middle, leaf, heard, say;
beforeEach(() => void ({ type, root, middle, leaf, heard, say } = tree()));
const fire = () => leaf.fireEvent(new TypedEvent(type));

describe('a fire', () => {
  it('runs filters down and handlers up, and returns the event with its target', () => {
    const event = new TypedEvent('origin', root, type);
    expect(fireEvent(leaf, event)).toBe(event);
    expect(heard).toEqual(WHOLE_ROUTE);
    expect([event.getTarget(), event.isConsumed()]).toEqual([leaf, false]);
  });

  it('lets the node finish its phase after consume, which the caller can read', () => {
    middle.addEventFilter(type, (event) => event.consume(), { order: 0, once: true });
    middle.addEventFilter(TypedEvent.ANY, say('supertype'));
    const event = fire();
    expect([heard.splice(0), event.isConsumed()]).toEqual([['v root', 'v middle', 'supertype'], true]);
    expect([leaf.fireEvent(event).isConsumed(), heard.length]).toEqual([false, 7]);
  });

  it('runs nothing more after stopPropagation, and does not count that as consumed', () => {
    middle.addEventHandler(type, (event) => event.stopPropagation(), { order: 0 });
    middle.setEventHandler(type, say('replaceable'));
    expect(fire().isConsumed()).toBe(false);
    expect(heard).toEqual(WHOLE_ROUTE.slice(0, 4));
  });

  it('throws the errors of the whole route as one EventException, and lets go of the event', () => {
    root.addEventFilter(type, throwing('down'));
    leaf.setEventHandler(type, throwing('target'));
    root.addEventHandler(type, throwing('up'));
    const event = new TypedEvent(type);
    const error = thrownBy(() => leaf.fireEvent(event));
    expect(error).toBeInstanceOf(EventException);
    expect([error.errors, heard, event.getTarget()]).toEqual([['down', 'target', 'up'], WHOLE_ROUTE, leaf]);
    expect(new Node('other').fireEvent(event)).toBe(event);
  });

  it('snapshots each list when it is reached', () => {
    middle.addEventFilter(type, () => {
      middle.addEventFilter(type, say('same list'));
      middle.addEventHandler(type, say('later list'));
    });
    fire();
    expect(heard.filter((entry) => entry.endsWith('list'))).toEqual(['later list']);
  });

  it('at NULL_SOURCE_TARGET reaches nobody', () => {
    expect(fireEvent(TypedEvent.NULL_SOURCE_TARGET, new TypedEvent(type)).isConsumed()).toBe(false);
  });
});

describe('an event that a handler forwards', () => {
  class Secret extends TypedEvent {
    #word = 'hidden';
    word = () => this.#word;
    copyFor(source, target) {
      return new Secret(source, target, this.eventType);
    }
  }

  it.each([TypedEvent, Secret])('travels as a copy, and leaves its own route alone (%p)', (Event) => {
    const other = new Node('other');
    const event = new Event(type);
    let copy;
    other.addEventHandler(type, (forwarded) => forwarded.consume());
    middle.addEventFilter(type, (own) => (copy = other.fireEvent(own)), { order: 0 });

    leaf.fireEvent(event);

    expect(heard).toEqual(WHOLE_ROUTE);
    expect([copy.target, copy.isConsumed(), event.target, event.isConsumed()]).toEqual([other, true, leaf, false]);
    if (Event === Secret) expect([event.word(), copy.word()]).toEqual(['hidden', 'hidden']);
  });

  it('must really be copied by copyFor', () => {
    const event = Object.assign(new TypedEvent(type), { copyFor: () => event });
    leaf.addEventHandler(type, (own) => root.fireEvent(own));
    expect(thrownBy(() => leaf.fireEvent(event)).message).toMatch(/copyFor to return a new TypedEvent/);
  });
});

describe('the tree', () => {
  it('may be 10,000 deep and mix classes, and is climbed once', () => {
    const Other = DispatchSupport(
      class {
        constructor(name, parent) {
          this.getEventParent = () => (climbs++, parent);
        }
      },
    );
    let [climbs, calls, node] = [0, 0, undefined];
    for (let i = 0; i < 10_000; i++) {
      node = new (i % 2 ? Node : Other)('node', node);
      node.addEventFilter(type, () => calls++);
      node.addEventHandler(type, () => calls++);
    }
    node.fireEvent(new TypedEvent(type));
    expect([calls, climbs]).toEqual([20_000, 5000]);
  });

  it.each([false, true])('must have no cycle of parents (one overrides the building: %s)', (overrides) => {
    if (overrides) middle.buildEventDispatchChain = (tail) => Node.prototype.buildEventDispatchChain.call(middle, tail);
    root.parent = middle;
    expect(fire).toThrow(/parents form a cycle: a Node is its own ancestor/);
    root.parent = null;
    fire();
    expect(heard).toEqual(WHOLE_ROUTE);
  });

  it('ends a cycle of fires', () => {
    for (const node of [root, leaf]) node.addEventHandler(type, (event) => leaf.fireEvent(event));
    expect(fire).toThrow(EventCycleError);
  });
});

describe('a node', () => {
  it('has one replaceable handler for each type', () => {
    const node = new Node('node');
    const handler = say('second');
    expect(node.getEventHandler(type)).toBeNull();
    node.setEventHandler(type, say('first'));
    node.setEventHandler(type, handler);
    expect([node.getEventHandler(type), node.removeEventHandler(type, handler)]).toEqual([handler, false]);
    node.fireEvent(new TypedEvent(type));
    node.setEventHandler(type, null);
    node.fireEvent(new TypedEvent(type));
    expect([heard, node.getEventHandler(type), node.removeEventFilter(type, handler)]).toEqual([
      ['second'],
      null,
      false,
    ]);
  });

  it("uses its base's getEventParent, and replaces none of its other methods", () => {
    class Widget {
      getEventParent() {
        return root;
      }
    }
    new (DispatchSupport(Widget))().fireEvent(new TypedEvent(type));
    new (DispatchSupport())().fireEvent(new TypedEvent(type));
    expect(heard).toEqual(['v root', '^ root']);
    expect(() => DispatchSupport(Node)).toThrow(/would replace Node's addEventFilter\(\)/);
  });

  it('works frozen and behind a proxy, as do types and events', () => {
    const node = Object.freeze(new Node('node'));
    const proxy = new Proxy(node, {});
    proxy.addEventHandler(new Proxy(type, {}), (event) => heard.push(event.getSource() === proxy));
    node.fireEvent(new TypedEvent(type));
    proxy.fireEvent(new Proxy(new TypedEvent(type), {}));
    expect([heard, JSON.stringify(node)]).toEqual([[false, true], '{"name":"node"}']);
  });

  it('holds no lists while it has no listeners, though events pass through it', () => {
    const [bytes] = runScript(`
      const { DispatchSupport, EventType, TypedEvent } = require('listener-support/dispatch');
      const Node = DispatchSupport();
      const nodes = new Array(100_000).fill(null);
      gc();
      const before = process.memoryUsage().heapUsed;
      for (let i = 0; i < nodes.length; i++) {
        const node = (nodes[i] = new Node());
        const subscription = node.addEventFilter(EventType.ROOT, () => {});
        node.setEventHandler(EventType.ROOT, () => {});
        node.fireEvent(new TypedEvent(EventType.ROOT));
        node.setEventHandler(EventType.ROOT, null);
        subscription.dispose();
      }
      gc();
      console.log((process.memoryUsage().heapUsed - before) / nodes.length);`);
    // An empty Map alone takes more than this.
    expect(Number(bytes)).toBeLessThan(180);
  });
});

describe('a mistake is a TypeError that changes nothing', () => {
  class Handler {
    handle() {}
  }

  describe.each(['addEventFilter', 'addEventHandler', 'setEventHandler', 'addCallback'])('%s', (method) => {
    it.each([
      [[Handler], /class Handler/],
      [[function* steps() {}], /generator/],
      [[{ handleEvent() {} }], /handle\(event\)/],
      [[() => heard.push('added'), { capture: true }], /option/],
      [[() => heard.push('added'), new AbortController().signal], /option/],
    ])('%#', (args, message) => {
      const error = thrownBy(() => (method in type ? type[method](...args) : leaf[method](type, ...args)));
      expect(error).toMatchObject({ name: 'TypeError', message: expect.stringMatching(message) });
      type.trigger(fire());
      expect([heard, leaf.getEventHandler(type)]).toEqual([WHOLE_ROUTE, null]);
    });
  });

  it('a Subscription given to a remove, also where there is no list', () => {
    const subscription = leaf.addEventHandler(type, new Handler());
    expect(() => leaf.removeEventHandler(type, subscription)).toThrow(/dispose/);
    expect(() => new Node('bare').removeEventFilter(type, subscription)).toThrow(/dispose/);
    expect(() => type.removeCallback(subscription)).toThrow(/dispose/);
    expect(subscription.active).toBe(true);
  });

  it("options for the mixin, and a base's field that would hide a method", () => {
    class Widget {
      fireEvent = true;
    }
    expect(() => DispatchSupport(Handler, { exceptionHandler() {} })).toThrow(/DispatchSupport has no options/);
    expect(() => new (DispatchSupport(Widget))()).toThrow(/would replace Widget's fireEvent/);
  });
});

it.each([
  () => leaf.fireEvent(TypedEvent),
  () => leaf.fireEvent(Promise.resolve(new TypedEvent(type))),
  () => leaf.addEventFilter('test', () => {}),
  () => leaf.addEventHandler(type, null),
  () => new Node('node').removeEventHandler(type, null),
  () => leaf.setEventHandler(type, undefined),
  () => leaf.getEventHandler(undefined),
  () => leaf.fireEvent(type),
  () => leaf.setEventDispatcher(null),
  () => fireEvent({}, new TypedEvent(type)),
  () => fireEvent({ buildEventDispatchChain() {} }, new TypedEvent(type)),
  () => fireEvent({ buildEventDispatchChain: (tail) => tail.append({}) }, new TypedEvent(type)),
  () => new Node('orphan', {}).fireEvent(new TypedEvent(new EventType('other'))),
  () => DispatchSupport('Name'),
])('refuses a wrong argument (%#)', (action) => {
  expect(action).toThrow(TypeError);
  expect(action).toThrow(/^Expected .*, but got /);
});
