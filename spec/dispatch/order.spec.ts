import { EventType, TypedEvent } from 'listener-support/dispatch';
import { tracer } from '../support/outcomes.js';
import { Node } from './tree.js';

let base, type, node, heard, say;
beforeEach(() => {
  base = new EventType('base');
  type = new EventType(base, 'sub');
  node = new Node('node');
  ({ heard, say } = tracer());
});
const fire = () => node.fireEvent(new TypedEvent(type));

it.each([
  ['callbacks', (on, ...rest) => on.addCallback(...rest), () => type.trigger(new TypedEvent(type))],
  ['awaited callbacks', (on, ...rest) => on.addCallback(...rest), () => type.triggerAsync(new TypedEvent(type))],
  ['filters', (...args) => node.addEventFilter(...args), fire],
  ['handlers', (...args) => node.addEventHandler(...args), fire],
])('sorts the %s of all types by order, and ties from the subtype upwards', async (_, add, run) => {
  add(base, say('base'));
  add(base, say('base 2'), { order: 2 });
  add(base, say('base 1'), { order: 1 });
  add(type, say('sub last'), { order: Infinity });
  add(type, say('sub'));
  add(type, say('sub 2'), { order: 2 });
  add(EventType.ROOT, say('root 0'), { order: 0, once: true });
  await run();
  expect(heard).toEqual(['root 0', 'base 1', 'sub 2', 'base 2', 'sub', 'base', 'sub last']);
});

it('gives the handler of setEventHandler the default order, and the last place of its type', () => {
  node.setEventHandler(base, say('base set'));
  node.setEventHandler(type, say('sub set'));
  node.addEventHandler(type, say('sub last'), { order: Infinity });
  node.addEventHandler(type, say('sub'));
  node.addEventHandler(base, say('base'));
  node.addEventHandler(base, say('base 1'), { order: 1 });
  fire();
  expect(heard).toEqual(['base 1', 'sub', 'sub set', 'base', 'base set', 'sub last']);
});

it("reads a supertype's list only in its turn, if no order brings that forward", () => {
  node.addEventHandler(type, () => node.addEventHandler(base, say('added')), { order: 1 });
  node.addEventHandler(base, say('base 2'), { order: 2 });
  fire();
  expect(heard).toEqual(['base 2', 'added']);
});

it('never lets an order change the route', () => {
  const child = new Node('child', node);
  node.addEventHandler(type, say('parent'), { order: 1 });
  child.addEventHandler(type, say('child'), { order: 2 });
  child.addEventFilter(type, say('filter'), { order: 3 });
  child.fireEvent(new TypedEvent(type));
  expect(heard).toEqual(['filter', 'child', 'parent']);
});
