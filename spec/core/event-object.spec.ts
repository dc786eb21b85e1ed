import { inspect } from 'node:util';
import { EventObject } from 'listener-support';
import { ApplicationEvent } from 'listener-support/application';
import { ActionEvent } from 'listener-support/awt';
import { PropertyChangeEvent } from 'listener-support/beans';

class DoorEvent extends EventObject {}
class DoorManager {}

it('keeps its source', () => {
  const source = new DoorManager();
  const event = new DoorEvent(source);
  expect(event.source).toBe(source);
  expect(event.getSource()).toBe(source);
});

it.each([
  (source) => new EventObject(source),
  (source) => new ApplicationEvent(source),
  (source) => new ActionEvent(source, 1001, 'go'),
  (source) => new PropertyChangeEvent(source, 'x', 1, 2),
])('shows its own fields in a log, JSON or a copy, and not its source (%#)', (make) => {
  const source = { apiKey: 'secret' };
  const event = Object.assign(make(source), { state: 'open' });
  const show = (value) => inspect(value, { depth: null, showHidden: true });
  const inherited = {};
  for (const key in event) inherited[key] = event[key];
  for (const text of [JSON.stringify(event), ...[event, { ...event }, structuredClone(event), inherited].map(show)]) {
    expect(text).toContain('open');
    expect(text).not.toContain('secret');
  }
  const { source: destructured } = new Proxy(Object.freeze(event), {});
  expect(destructured).toBe(source);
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
