import { EventCycleError } from 'listener-support';
import { EventType, TypedEvent } from 'listener-support/dispatch';
import { rejectionOf, throwing, tick, tracer } from '../support/outcomes.js';
import { runScript } from '../support/run-script.js';
import { Node } from './tree.js';

let base, type, heard, say;

beforeEach(() => {
  base = EventType.builder('base').cancellable().canStopPropagation().build();
  type = new EventType(base, 'sub');
  ({ heard, say } = tracer());
});

describe.each(['trigger', 'triggerAsync'])('%s', (method) => {
  const trigger = async (event = (own) => new TypedEvent(own)) => type[method](event);

  it("calls the type's callbacks, then each supertype's, as they were when it began", async () => {
    EventType.ROOT.addCallback(say('root'), { once: true });
    const removed = say('base');
    base.addCallback(removed);
    type.addCallback((event) => {
      heard.push(`sub ${base.removeCallback(removed)}`);
      base.addCallback(say('late'));
      event.consume();
    });
    const event = new TypedEvent(type);
    expect(await trigger(event)).toBe(event);
    expect(heard).toEqual(['sub true', 'base', 'root']);
  });

  it('lets a callback cancel, and a later one overrule it', async () => {
    type.addCallback((event) => event.cancel());
    expect((await trigger()).isCancelled()).toBe(true);
    base.addCallback((event) => event.setCancelled(false));
    expect((await trigger()).isCancelled()).toBe(false);
  });

  it('stops when a callback says so, and starts afresh the next time', async () => {
    const stopAll = (event) => [event.stopPropagation(), event.cancel(), event.consume()];
    type.addCallback(stopAll, { once: true });
    base.addCallback(say('base'));
    const event = await trigger();
    expect([heard, event.mustPropagate()]).toEqual([[], false]);
    await trigger(event);
    expect([heard, event.mustPropagate(), event.isCancelled(), event.isConsumed()]).toEqual([
      ['base'],
      true,
      false,
      false,
    ]);
  });

  it('asks an overridden mustPropagate after each listener, one that failed too', async () => {
    class Twice extends TypedEvent {
      mustPropagate() {
        return heard.push('asked') < 3;
      }
    }
    for (const callback of [throwing('first'), say('second'), say('third')]) type.addCallback(callback);
    expect((await rejectionOf(trigger(new Twice(type)))).errors).toEqual(['first']);
    expect(heard).toEqual(['asked', 'second', 'asked']);
  });

  it('loses no failure if mustPropagate throws', async () => {
    type.addCallback(throwing('callback'));
    const event = Object.assign(new TypedEvent(type), { mustPropagate: throwing('override') });
    expect((await rejectionOf(trigger(event))).errors).toEqual(['callback', 'override']);
  });

  it("follows the handler of the event's type, for a supertype's callbacks too", async () => {
    type = EventType.builder('own')
      .superType(base)
      .exceptionHandler((error, { event }) => heard.push(`${error} ${event.eventType}`))
      .build();
    base.addCallback(throwing('boom'));
    await trigger();
    expect(heard).toEqual(['boom own']);
  });

  it('copies an event that is in flight', async () => {
    const event = new TypedEvent(type);
    let copy;
    type.addCallback(() => (copy = type.trigger(event)), { once: true });
    type.addCallback((each) => each !== event && each.cancel());
    await trigger(event);
    expect([copy.isCancelled(), event.isCancelled()]).toEqual([true, false]);
  });

  it('refuses an event of another type, and what is no event', async () => {
    await expect(trigger(new TypedEvent(base))).rejects.toThrow('an event of the type sub, but got object base');
    await expect(trigger(new TypedEvent(new EventType(type, 'subsub')))).rejects.toThrow(TypeError);
    await expect(trigger(() => undefined)).rejects.toThrow('Expected a TypedEvent');
  });

  it('refuses a class or a promise in place of an event', async () => {
    await expect(trigger(TypedEvent)).rejects.toThrow('Write new TypedEvent(');
    await expect(trigger(Promise.resolve(new TypedEvent(type)))).rejects.toThrow('but got object Promise');
  });

  it('ends a cycle', async () => {
    for (let i = 0; i < 2; i++) type.addCallback((event) => type[method](event));
    await expect(trigger()).rejects.toThrow(EventCycleError);
  });
});

it('triggerAsync awaits each callback before it asks whether to go on', async () => {
  type.addCallback((event) => tick().then(() => event.stopPropagation()));
  type.addCallback(say('second'));
  expect((await type.triggerAsync(new TypedEvent(type))).mustPropagate()).toBe(false);
  expect(heard).toEqual([]);
});

it('reports a cycle of triggers that nobody awaits once', () => {
  const output = runScript(`
    const { EventType, TypedEvent } = require('listener-support/dispatch');
    const type = new EventType('type');
    type.addCallback((event) => void type.triggerAsync(event));
    type.triggerAsync(new TypedEvent(type)).catch((error) => console.log(error.name));`);
  expect(output).toEqual(['EventCycleError']);
});

it('keeps callbacks and nodes apart', () => {
  const node = new Node('node');
  node.addEventHandler(type, say('handler'));
  type.addCallback(say('callback'));
  node.fireEvent(new TypedEvent(type));
  type.trigger(new TypedEvent(node, node, type));
  expect(heard).toEqual(['handler', 'callback']);
});

it('passes over a once callback that a nested trigger has used up', () => {
  type.addCallback(() => type.trigger(new TypedEvent(type)), { once: true });
  type.addCallback(say('second'), { once: true });
  type.trigger(new TypedEvent(type));
  expect(heard).toEqual(['second']);
});

it('a node takes a handler after an add whose signal had aborted', () => {
  const node = new Node();
  node.addEventHandler(type, say('aborted'), { signal: AbortSignal.abort() });
  node.addEventHandler(type, say('added'));
  node.fireEvent(new TypedEvent(type));
  expect(heard).toEqual(['added']);
});
