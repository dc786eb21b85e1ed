// The installed package together with real libraries.
import assert from 'node:assert/strict';
import { AsyncLocalStorage, AsyncResource } from 'node:async_hooks';
import { EventEmitter } from 'node:events';
import { Readable } from 'node:stream';
import { test } from 'node:test';
import { setImmediate as tick, setTimeout as sleep } from 'node:timers/promises';
import { EventObject, eventStream, ListenerList, ListenerSupport } from 'listener-support';
import { ApplicationContext, ApplicationEvent, PayloadApplicationEvent } from 'listener-support/application';
import { ActionEvent } from 'listener-support/awt';
import {
  PropertyChangeEvent,
  PropertyChangeSupport,
  PropertyVetoException,
  VetoableChangeSupport,
} from 'listener-support/beans';
import { DispatchSupport, EventType, TypedEvent } from 'listener-support/dispatch';
import knex from 'knex';
import cloneDeep from 'lodash/cloneDeep.js';
import PQueue from 'p-queue';
import { firstValueFrom, from, fromEventPattern, take, toArray } from 'rxjs';
import { proxy as valtio, snapshot } from 'valtio/vanilla';
import { deepClone } from 'valtio/vanilla/utils';
import { computed, effect, isReactive, reactive, toRaw } from 'vue';

class Door extends ListenerSupport('Door') {
  ring(...events) {
    for (const event of events) this.fireDoorEvent('rang', event);
  }
}

function reactivePair(target) {
  const proxy = reactive(target);
  assert.ok(isReactive(proxy));
  return [target, proxy];
}

test('Vue: a source and a list share their listeners with their proxies', () => {
  const heard = [];
  const listener = { rang: (event) => heard.push(event) };
  const [door, proxy] = reactivePair(new Door());
  const state = reactive({ subscription: proxy.addDoorListener(listener) });
  door.addDoorListener(listener).dispose();
  assert.equal(door.getDoorListeners().length, 1);
  assert.equal(proxy.getDoorListeners()[0], listener);
  door.ring(1);
  proxy.ring(2);
  state.subscription.dispose();
  door.ring(3);

  const [list, listProxy] = reactivePair(new ListenerList());
  list.add(listener, { once: true });
  listProxy.fire('rang', 4);
  assert.deepEqual([heard, list.size], [[1, 2, 4], 0]);
  assert.equal(toRaw(reactive(new EventObject(door)).getSource()), door);
});

test('Vue: an effect that fires does not come to depend on the listeners', () => {
  const door = reactive(new Door());
  let runs = 0;
  effect(() => door.ring(runs++));
  door.addDoorListener(() => {});
  assert.equal(runs, 1);
});

test('Vue: beans and awt', () => {
  const heard = [];
  const [changes, changesProxy] = reactivePair(new PropertyChangeSupport({}));
  const listener = { propertyChange: (event) => heard.push(event.getNewValue()) };
  changesProxy.addPropertyChangeListener('x', listener);
  changes.firePropertyChange('x', 0, 1);
  changesProxy.firePropertyChange(reactive(new PropertyChangeEvent({}, 'x', 1, 2)));
  assert.deepEqual([heard, changes.removePropertyChangeListener('x', listener)], [[1, 2], true]);

  const [vetoes, vetoesProxy] = reactivePair(new VetoableChangeSupport({}));
  vetoes.addVetoableChangeListener((event) => {
    throw new PropertyVetoException('no', event);
  });
  assert.throws(() => vetoesProxy.fireVetoableChange('x', 0, 1), PropertyVetoException);

  const [action, actionProxy] = reactivePair(new ActionEvent('button', 1001, 'go'));
  actionProxy.consume();
  assert.deepEqual([action.isConsumed(), `${actionProxy}`], [true, `${action}`]);
});

test('Vue: dispatch', () => {
  class Node extends DispatchSupport() {
    getEventParent() {
      return this.parent;
    }
  }
  const { type } = reactive({ type: reactive(EventType.builder('click')).cancellable().build() });
  const [root, rootProxy] = reactivePair(new Node());
  const leaf = reactive(Object.assign(new Node(), { parent: root }));
  const [event, eventProxy] = reactivePair(new TypedEvent(type));
  const heard = [];
  root.addEventHandler(type, (each) => {
    heard.push(each.getSource() === rootProxy, each.getEventType() === type);
    each.consume();
  });
  type.addCallback((each) => each.cancel());

  assert.equal(leaf.fireEvent(eventProxy), eventProxy);
  assert.deepEqual([heard, event.isConsumed()], [[true, true], true]);
  assert.equal(type.trigger(eventProxy).isCancelled(), true);
});

test('Vue: application', async () => {
  const heard = [];
  const [parent, parentProxy] = reactivePair(new ApplicationContext());
  const child = reactive(new ApplicationContext({ parent: parentProxy }));
  parent.addApplicationListener(Array, (list) => heard.push(list[0]), { async: true });
  child.addApplicationListener(ApplicationEvent, (event) => heard.push(event.getTimestamp() > 0), { once: true });
  child.publishEvent(reactive([1]));
  child.publishEvent(reactive(new PayloadApplicationEvent('source', [2])));
  await parentProxy.close();
  assert.deepEqual(heard, [true, 1, 2]);
  assert.throws(() => parent.start(), /closed/);
});

test('Valtio: every kind of source finds a listener again, and a stored Subscription works', () => {
  const type = new EventType('type');
  const store = valtio({
    door: new Door(),
    list: new ListenerList(),
    changes: new PropertyChangeSupport({}),
    node: new (DispatchSupport())(),
    context: new ApplicationContext(),
    type,
  });
  const listener = { rang() {}, propertyChange() {}, handle() {}, onApplicationEvent() {} };
  store.subscription = store.door.addDoorListener(listener);
  store.list.add(listener);
  store.changes.addPropertyChangeListener(listener);
  store.node.addEventHandler(store.type, listener);
  store.context.addApplicationListener(Number, listener);
  assert.ok(snapshot(store).subscription.active);
  const removed = [
    store.door.removeDoorListener(listener),
    store.list.remove(listener),
    store.changes.removePropertyChangeListener(listener),
    store.node.removeEventHandler(type, listener),
    store.context.removeApplicationListener(listener),
  ];
  assert.deepEqual([removed, store.subscription.active], [Array(5).fill(true), false]);
});

test('Valtio: a deepClone, which copies hidden keys too, has lists of its own, or is refused', () => {
  const type = new EventType('type');
  const adders = [
    [new (ListenerSupport('Lock', Door))(), (source, listener) => source.addDoorListener(listener)],
    [new (ListenerSupport('Lock', Door))(), (source, listener) => source.addLockListener(listener)],
    [new ListenerList(), (list, listener) => list.add(listener)],
    [new PropertyChangeSupport({}), (support, listener) => support.addPropertyChangeListener(listener)],
    [new VetoableChangeSupport({}), (support, listener) => support.addVetoableChangeListener(listener)],
    [new (DispatchSupport())(), (node, listener) => node.addEventHandler(type, listener)],
    [new ApplicationContext(), (context, listener) => context.addApplicationListener(Number, listener)],
  ];
  for (const [original, add] of adders) {
    const listener = () => {};
    const subscription = add(original, listener);
    const use = () => add(valtio(deepClone(original)), listener).dispose();
    const isRefused = [PropertyChangeSupport, VetoableChangeSupport, ApplicationContext].includes(original.constructor);
    if (isRefused) assert.throws(use, /copy/);
    else use();
    assert.ok(subscription.active);
  }
});

test("Vue: tracks an event's outcome", () => {
  const event = reactive(new TypedEvent(EventType.builder('type').cancellable().build()));
  const cancelled = computed(() => event.isCancelled());
  assert.equal(cancelled.value, false);
  event.cancel();
  assert.equal(cancelled.value, true);
});

test('lodash: a deep copy has lists of its own', () => {
  const door = Object.assign(new Door(), { list: new ListenerList() });
  door.addDoorListener(() => {});
  door.list.add(() => {});
  const copy = cloneDeep(door);
  assert.deepEqual([copy.hasDoorListeners(), copy.list.size], [false, 0]);
  copy.removeAllDoorListeners();
  copy.list.clear();
  assert.deepEqual([door.hasDoorListeners(), door.list.size], [true, 1]);
});

for (const [name, observe] of Object.entries({
  fromEventPattern: (door) =>
    fromEventPattern(
      (l) => door.addDoorListener(l),
      (l) => door.removeDoorListener(l),
    ),
  'from(eventStream)': (door) => from(eventStream((l) => door.addDoorListener(l))),
})) {
  test(`RxJS: ${name}`, async () => {
    const door = new Door();
    const events = firstValueFrom(observe(door).pipe(take(2), toArray()));
    door.ring(1, 2, 3);
    assert.deepEqual(await events, [1, 2]);
    await tick();
    assert.equal(door.hasDoorListeners(), false);
  });
}

test('Node: Readable.from(eventStream)', async () => {
  const door = new Door();
  const readable = Readable.from(eventStream((listener) => door.addDoorListener(listener)));
  const heard = [];
  door.ring(1, 2, 3);
  for await (const event of readable) if (heard.push(event) === 2) break;
  await tick();
  assert.deepEqual([heard, door.hasDoorListeners()], [[1, 2], false]);
});

test('Node: a named mixin over EventEmitter and over EventTarget', () => {
  const heard = [];
  const emitter = new (ListenerSupport('Door', EventEmitter))();
  const target = new (ListenerSupport('Door', EventTarget))();
  emitter.on('rang', () => heard.push('emitter'));
  target.addEventListener('rang', () => heard.push('target'));
  for (const source of [emitter, target]) {
    source.addDoorListener(() => heard.push('door'));
    source.fireDoorEvent('rang', 1);
  }
  emitter.emit('rang');
  target.dispatchEvent(new Event('rang'));
  assert.deepEqual(heard, ['door', 'door', 'emitter', 'target']);
});

test('p-queue: as the task executor, it limits concurrency, and close drains it', async () => {
  const queue = new PQueue({ concurrency: 2 });
  const failures = [];
  const context = new ApplicationContext({
    taskExecutor: { execute: (task) => queue.add(task) },
    exceptionHandler: (error) => failures.push(error),
    async: true,
  });
  let [running, most, done] = [0, 0, 0];
  context.addApplicationListener(Number, async (n) => {
    most = Math.max(most, ++running);
    await sleep(1);
    running--;
    if (n === 3) throw 'third';
    done++;
  });
  for (let n = 1; n <= 8; n++) context.publishEvent(n);
  await context.close();
  assert.deepEqual({ most, done, failures }, { most: 2, done: 7, failures: ['third'] });
});

test("p-queue: with the manual's recipe, each call has the async context of its publish", async () => {
  const queue = new PQueue({ concurrency: 1 });
  const store = new AsyncLocalStorage();
  const context = new ApplicationContext({ taskExecutor: { execute: (task) => queue.add(AsyncResource.bind(task)) } });
  const seen = [];
  context.addApplicationListener(String, () => sleep(1, seen.push(store.getStore())), { async: true });
  for (const user of ['red', 'blue']) store.run(user, () => context.publishEvent(user));
  context.publishEvent('nobody');
  await context.close();
  assert.deepEqual(seen, ['red', 'blue', undefined]);
});

test('Knex: a builder that a listener hands back is not run, and one that it has made is', async () => {
  const db = knex({ client: 'pg' });
  const run = [];
  db.client.runner = (builder) => ({ run: async () => void run.push(builder.toString()) });
  const narrow = (query) => query.where('archived', true);
  const list = new ListenerList();
  list.add(narrow);
  const context = new ApplicationContext();
  context.addApplicationListener(db('tickets').constructor, narrow);

  const query = db('tickets').delete();
  list.fire('narrow', query);
  await list.fireAsync('narrow', query);
  list.forEach((listener) => listener.narrow(query), query);
  context.publishEvent(query);
  await context.publishEventAsync(query);
  list.add(() => db('log').delete());
  list.fire('narrow', query);
  await tick();
  assert.deepEqual([run, query.toString().match(/archived/g).length], [['delete from "log"'], 6]);
});

test("Vue, Valtio and lodash: an event's source can be read behind a proxy and in a deep copy", () => {
  const door = new Door();
  const event = new EventObject(door);
  for (const each of [reactive({ event }).event, valtio({ event }).event, cloneDeep(event)]) {
    const { source } = each;
    assert.ok(toRaw(source) === door && toRaw(each.getSource()) === door);
  }
});
