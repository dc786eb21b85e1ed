import { eventsOf, ListenerList } from 'listener-support';
import { PropertyChangeSupport } from 'listener-support/beans';
import { DispatchSupport, EventType, TypedEvent } from 'listener-support/dispatch';
import { rejectionOf, thrownBy } from '../../support/outcomes.js';

function index() {
  throw new Error('disk full');
}
class Backup {
  saved = index;
  propertyChange = index;
}
const failed = (name) => `The listener ${name} failed with Error: disk full`;
function listOf(...listeners) {
  const list = new ListenerList();
  for (const listener of listeners) list.add(listener);
  return list;
}

describe.each([
  ['fire', (list) => thrownBy(() => list.fire('saved'))],
  ['forEach', (list) => thrownBy(() => list.forEach((listener) => listener.saved()))],
  ['fireAsync', (list) => rejectionOf(list.fireAsync('saved'))],
])('the EventException of %s', (_, failureOf) => {
  const messageOf = async (list) => (await failureOf(list)).message;

  it.each([
    ['a function', [() => {}, index], failed('index')],
    ['the class of an object', [new Backup()], failed('Backup')],
    ['no function that lacks a name', [() => index()], 'A listener failed with Error: disk full'],
    ['the first of several', [new Backup(), index], '2 listeners failed, the first, Backup, with Error: disk full'],
  ])('names %s', async (_, listeners, message) => {
    expect(await messageOf(listOf(...listeners))).toBe(message);
  });

  it('names the listener that failed in a nested fire', async () => {
    const relay = () => listOf(new Backup()).fire('saved');
    expect(await messageOf(listOf(relay))).toBe(failed('Backup'));
  });

  it('names the outer listener if the one in the nested fire has no name', async () => {
    const relay = () => listOf({ saved: new Backup().saved }).fire('saved');
    expect(await messageOf(listOf(relay))).toBe(failed('relay'));
  });

  it.each([{}, { once: true }])('names the function that eventsOf was given, with %j', async (options) => {
    const list = listOf();
    eventsOf(list).on('saved', index, options);
    expect(await messageOf(list)).toBe(failed('index'));
  });
});

it('names a listener whose promise rejects', async () => {
  const upload = async () => index();
  expect((await rejectionOf(listOf(upload).fireAsync('saved'))).message).toBe(failed('upload'));
});

it("names a bean's listener", () => {
  const changes = new PropertyChangeSupport({});
  changes.addPropertyChangeListener('age', new Backup());
  expect(thrownBy(() => changes.firePropertyChange('age', 1, 2)).message).toBe(failed('Backup'));
});

it("names a node's handler, and a type's callback", async () => {
  const type = new EventType(TypedEvent.ANY, 'SAVE');
  const node = new (DispatchSupport())();
  node.addEventHandler(type, index);
  expect(thrownBy(() => node.fireEvent(new TypedEvent(type))).message).toBe(failed('index'));
  type.addCallback(index);
  expect(thrownBy(() => type.trigger(new TypedEvent(type))).message).toBe(failed('index'));
  expect((await rejectionOf(type.triggerAsync(new TypedEvent(type)))).message).toBe(failed('index'));
});
