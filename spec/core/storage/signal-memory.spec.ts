// What a long-lived signal keeps alive. Each case has a process of its own, as it needs finalizers.
import { runScript } from '../../support/run-script.js';

const run = (body) =>
  runScript(`
    const { eventsOf, EventObject, ListenerList, ListenerSupport } = require('listener-support');
    const { ApplicationContext } = require('listener-support/application');
    const { PropertyChangeSupport } = require('listener-support/beans');
    const { DispatchSupport, EventType } = require('listener-support/dispatch');
    class Door extends ListenerSupport() {}
    const controller = new AbortController(), { signal } = controller;
    const watchers = () => require('node:events').getEventListeners(signal, 'abort').length;
    const collect = async () => {
      for (let round = 0; round < 6; round++) await new Promise(setImmediate).then(() => gc());
    };
    (async () => { ${body} })();`);

it('lets go of every kind of source that is dropped, and then loses its own listener', () => {
  const output = run(`
    const hear = (source) => () => source;
    const kinds = {
      source: (s = new Door()) => (s.addListener(hear(s), { signal }), s),
      list: (s = new ListenerList()) => (s.add(hear(s), { signal, once: true }), s),
      bean: (s = {}) => (new PropertyChangeSupport(s).addPropertyChangeListener('x', hear(s), { signal }), s),
      node: (s = new (DispatchSupport())()) => (s.addEventHandler(EventType.ROOT, hear(s), { signal }), s),
      context: (s = new ApplicationContext()) => (s.addApplicationListener(Number, hear(s), { signal }), s),
      on: (s = new Door()) => (eventsOf(s).on('m', hear(s), { signal }), s),
      stream: (s = new Door()) => (eventsOf(s).stream('m', { signal }), s.fire('m', new EventObject(s)), s),
      until: (s = new Door()) => (eventsOf(s).stream('m', { until: signal }), s),
    };
    const refs = Object.entries(kinds).map(([name, make]) => [name, new WeakRef(make())]);
    await collect();
    console.log('alive:' + refs.filter(([, ref]) => ref.deref()).map(([name]) => name), watchers());`);
  expect(output).toEqual(['alive: 0']);
});

it('lets go of the source of a wait, which still rejects at the abort', () => {
  const output = run(`
    const begin = (wait, door = new Door()) => (wait(eventsOf(door)).catch(console.log), new WeakRef(door));
    const refs = [begin((on) => on.next('m', { signal })), begin((on) => on.stream('m', { signal }).next())];
    await collect();
    console.log(refs.filter((ref) => ref.deref()).length);
    controller.abort('aborted');`);
  expect(output).toEqual(['0', 'aborted', 'aborted']);
});

it('still removes the listeners of a source that lives, though nobody holds their subscriptions', () => {
  const output = run(`
    const door = new Door();
    door.addListener({}, { signal });
    eventsOf(door).stream('m', { signal });
    eventsOf(door).next('m', { signal }).catch(() => {});
    await collect();
    console.log(door.getListeners().length);
    controller.abort();
    console.log(door.getListeners().length);`);
  expect(output).toEqual(['3', '0']);
});

it('still calls the onLastListener of a list that is dropped', () => {
  const output = run(`
    const list = (name) => new ListenerList({ onLastListener: () => console.log(name) });
    list('add').add({}, { signal });
    eventsOf(list('stream')).stream('m', { signal });
    await collect();
    controller.abort();`);
  expect(output).toEqual(['add', 'stream']);
});

it('is left by a stream that `until` has ended, though nobody reads it', () => {
  const output = run(`
    const door = new Door(), until = new AbortController();
    const stream = eventsOf(door).stream('m', { signal, until: until.signal });
    door.fire('m', 1);
    until.abort();
    console.log(watchers());
    controller.abort('aborted');
    await stream.next().catch(console.log);`);
  expect(output).toEqual(['0', 'aborted']);
});

it('works on a host without finalizers', () => {
  const output = runScript(`
    const controller = new AbortController(), { signal } = controller;
    delete globalThis.FinalizationRegistry;
    delete globalThis.WeakRef;
    const { eventsOf, ListenerList } = require('listener-support');
    const list = new ListenerList();
    list.add({}, { signal });
    eventsOf(list).next('m', { signal }).catch(console.log);
    controller.abort('aborted');
    console.log(list.size);`);
  expect(output).toEqual(['0', 'aborted']);
});
