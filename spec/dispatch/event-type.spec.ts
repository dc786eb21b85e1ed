import { inspect } from 'node:util';
import { PRINT_EVENT_EXCEPTIONS, SUPPRESS_EVENT_EXCEPTIONS, THROW_EVENT_EXCEPTIONS } from 'listener-support';
import { EventType, TypedEvent } from 'listener-support/dispatch';
import { throwing } from '../support/outcomes.js';
import { Node } from './tree.js';

class SaveEvent extends TypedEvent {}

describe('a type', () => {
  it('knows its name and supertype', () => {
    const base = new EventType('base');
    const sub = new EventType(base, 'sub');
    expect([sub.getName(), `${sub}`, EventType.ROOT.getSuperType()]).toEqual(['sub', 'sub', null]);
    expect(sub.getSuperType()).toBe(base);
    expect(base.getSuperType()).toBe(EventType.ROOT);
    expect(TypedEvent.ANY).toBe(EventType.ROOT);
  });

  it('may share its name with a sibling only directly under the root', () => {
    const base = new EventType('twice');
    expect(new EventType(EventType.ROOT, 'twice')).not.toBe(base);
    new EventType(base, 'sub');
    expect(() => EventType.builder('sub').superType(base).build()).toThrow(/twice already has a subtype sub/);
  });

  it('takes what it does not set from its supertype', () => {
    const base = EventType.builder('base', SaveEvent)
      .cancellable()
      .canStopPropagation()
      .exceptionHandler(SUPPRESS_EVENT_EXCEPTIONS)
      .build();
    const sub = new EventType(EventType.builder('middle').cancellable(false).superType(base).build(), 'sub');
    const event = new SaveEvent(sub);
    sub.addCallback(throwing('suppressed'));
    sub.addCallback((each) => each.stopPropagation());

    sub.trigger(event);

    expect(event.mustPropagate()).toBe(false);
    expect(() => event.cancel()).toThrow(/sub does not allow this.*cancellable\(\)/);
    expect(() => new TypedEvent(sub)).toThrow(/type sub to be an instance of SaveEvent, but got function TypedEvent/);
  });

  it('is not changed by later use of its builder', () => {
    const builder = EventType.builder('base');
    const type = builder.build();
    builder.cancellable();
    expect(() => new TypedEvent(type).cancel()).toThrow(TypeError);
  });
});

describe('an event', () => {
  const plain = new EventType('plain');

  it('has NULL_SOURCE_TARGET for a missing source or target', () => {
    for (const event of [new TypedEvent(plain), new TypedEvent(null, null, plain), new TypedEvent(plain).copyFor()]) {
      expect(event.getSource()).toBe(TypedEvent.NULL_SOURCE_TARGET);
      expect(event.getTarget()).toBe(TypedEvent.NULL_SOURCE_TARGET);
      expect(event.getEventType()).toBe(plain);
    }
  });

  it('answers the three queries, but refuses what its type does not allow', () => {
    const event = new TypedEvent(plain);
    expect(() => event.stopPropagation()).toThrow(/canStopPropagation/);
    expect(() => event.setCancelled(false)).toThrow(/cancellable/);
    expect([event.isConsumed(), event.mustPropagate(), event.isCancelled()]).toEqual([false, true, false]);
  });

  it('shows its own fields in a log, but neither its source nor its target', () => {
    const node = new Node('SECRET');
    const logs = [];
    const log = (event) => logs.push(JSON.stringify(event), inspect(event, true, 9), inspect({ ...event }));
    const event = Object.assign(new SaveEvent(node, node, plain), { file: 'notes' });
    node.addEventHandler(plain, log);
    log(event);
    log(event.copyFor(node, node));
    log(node.fireEvent(event));
    expect(logs.map((text) => [text.includes('notes'), text.includes('SECRET')])).toEqual(
      Array(12).fill([true, false]),
    );
    expect([event.target, new Proxy(event, {}).getTarget()]).toEqual([node, node]);
  });

  it('copies itself shallowly, with its class and without its outcome', () => {
    const node = new Node('node');
    const event = Object.assign(new SaveEvent(plain), { data: {} });
    event.consume();
    const copy = event.copyFor('source', node);
    expect(copy).toBeInstanceOf(SaveEvent);
    expect(copy.data).toBe(event.data);
    expect([copy.source, copy.target, copy.isConsumed(), event.isConsumed()]).toEqual(['source', node, false, true]);
  });
});

it.each([
  () => new EventType(),
  () => new EventType(EventType.ROOT),
  () => new EventType(null, 'name'),
  () => new EventType(EventType.ROOT, 7),
  () => EventType.builder(7),
  () => EventType.builder('name', Date),
  () => EventType.builder('name', null),
  () => EventType.builder('name').superType('base'),
  () => EventType.builder('name').cancellable('yes'),
  () => EventType.builder('name').exceptionHandler(),
  () => new TypedEvent('name'),
  () => new TypedEvent('source', EventType.ROOT),
  () => new TypedEvent('source', {}, EventType.ROOT),
  () => new TypedEvent(EventType.ROOT).copyFor('source', {}),
  () => new TypedEvent(EventType.ROOT).setCancelled(1),
])('refuses a wrong argument (%#)', (action) => {
  expect(action).toThrow(TypeError);
  expect(action).toThrow(/^Expected .*, but got /);
});

it("has the core's exception handlers", () => {
  expect({ ...EventType }).toMatchObject({ PRINT_EVENT_EXCEPTIONS, SUPPRESS_EVENT_EXCEPTIONS, THROW_EVENT_EXCEPTIONS });
});
