import { EventObject } from 'listener-support';

class DoorEvent extends EventObject {}
class DoorManager {}

it('keeps its source', () => {
  const source = new DoorManager();
  const event = new DoorEvent(source);
  expect(event.source).toBe(source);
  expect(event.getSource()).toBe(source);
});

it.each([null, undefined])('refuses the source %s', (source) => {
  expect(() => new DoorEvent(source)).toThrow(new TypeError(`Expected a source, but got ${source}.`));
});

it.each([
  ['DoorManager', new DoorManager()],
  ['front door', { toString: () => 'front door' }],
  ['Object', Object.create(null)],
  ['Map', new Map()],
  ['Array', []],
  ['DoorManager', DoorManager],
  ['Object', new (class {})()],
  ['0', 0],
  ['', ''],
])('shows the source as "%s"', (text, source) => {
  expect(String(new DoorEvent(source))).toBe(`DoorEvent[source=${text}]`);
});
