import { EventType, TypedEvent } from 'listener-support/dispatch';
import { rejectionOf, tick } from '../support/outcomes.js';
import { Node } from './tree.js';

let type, panel, button, failures;
beforeEach(() => {
  failures = [];
  const builder = EventType.builder('click').cancellable().canStopPropagation();
  type = builder.exceptionHandler((error) => void failures.push(error)).build();
  panel = new Node('panel');
  button = new Node('button', panel);
});
const outcomeOf = (event) => [event.isCancelled(), event.isConsumed(), !event.mustPropagate()];

describe.each([
  ['getSource()', (event) => event.getSource()],
  ['source', ({ source }) => source],
])('%s after the fire', (_, read) => {
  it("is an error for a panel's handler that has awaited", async () => {
    panel.addEventHandler(type, async (event) => read(await event));
    button.fireEvent(new TypedEvent(type));
    await tick();
    expect(failures.map(String)).toEqual([expect.stringMatching(/^TypeError: .*before.*await.*getTarget\(\)/)]);
  });

  it("is an error in a filter's timer, also once the event has been fired elsewhere", async () => {
    let late;
    panel.addEventFilter(type, (event) => void (late = tick().then(() => read(event))));
    new Node('other').fireEvent(button.fireEvent(new TypedEvent(type)));
    expect(await rejectionOf(late)).toBeInstanceOf(TypeError);
  });

  it('is the node, if all the listeners were on the source itself', async () => {
    let late;
    button.addEventHandler(type, (event) => void (late = tick().then(() => read(event))));
    button.fireEvent(new TypedEvent(type));
    expect(await late).toBe(button);
  });

  it("is the event's own source for a callback, and for a copy", () => {
    const heard = [];
    panel.addEventHandler(type, () => {});
    type.addCallback((event) => heard.push(read(event)));
    const event = type.trigger(button.fireEvent(new TypedEvent('origin', null, type)));
    expect([...heard, read(event.copyFor('copy', null))]).toEqual(['origin', 'copy']);
  });
});

it('leaves the outcome, the target and the text of an event readable after its route', async () => {
  const texts = [];
  panel.toString = () => 'panel';
  panel.addEventHandler(type, (event) => [event.cancel(), texts.push(`${event}`)]);
  const event = button.fireEvent(new TypedEvent(type));
  expect([outcomeOf(event), event.getTarget()]).toEqual([[true, false, false], button]);
  expect(event.getSource()).toBe(button);
  await undefined;
  expect([...texts, `${event}`]).toEqual(['TypedEvent[source=panel]', 'TypedEvent[target=Node]']);
});

describe.each([
  ['cancel', [], [true, false, false]],
  ['setCancelled', [true], [true, false, false]],
  ['consume', [], [false, true, false]],
  ['stopPropagation', [], [false, false, true]],
])('%s after an await', (method, args, outcome) => {
  const listener = (event) => Promise.resolve().then(() => event[method](...args));

  it.each([
    ['a filter', (event) => (panel.addEventFilter(type, listener), button.fireEvent(event))],
    ['a callback of trigger', (event) => (type.addCallback(listener), type.trigger(event))],
  ])('throws in %s, and changes nothing', async (_, fire) => {
    const event = fire(new TypedEvent(type));
    await tick();
    expect(failures.map(String)).toEqual([expect.stringMatching(/^TypeError: .*click.*has ended.*triggerAsync/)]);
    expect(outcomeOf(event)).toEqual([false, false, false]);
  });

  it('is in time under triggerAsync, until that ends', async () => {
    type.addCallback(listener);
    const event = await type.triggerAsync(new TypedEvent(type));
    expect([failures, outcomeOf(event)]).toEqual([[], outcome]);
    expect(() => event[method](...args)).toThrow(/has ended/);
  });
});
