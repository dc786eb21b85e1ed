import { EventEmitter } from 'node:events';
import { ListenerSupport, SUPPRESS_EVENT_EXCEPTIONS } from 'listener-support';
import { throwing, tracer } from '../support/outcomes.js';
import { runScript } from '../support/run-script.js';

class Door extends ListenerSupport('Door') {
  name = 'front';
}

describe('the methods', () => {
  it.each([
    [undefined, 'addListener removeListener removeAllListeners getListeners hasListeners fire fireAsync'],
    [
      'Door',
      'addDoorListener removeDoorListener removeAllDoorListeners getDoorListeners hasDoorListeners fireDoorEvent fireDoorEventAsync',
    ],
  ])('work under the name %s', async (name, names) => {
    const source = new (ListenerSupport(name))();
    const [add, remove, removeAll, get, has, fire, fireAsync] = names.split(' ').map((n) => source[n].bind(source));
    const heard = [];
    const lambda = (...args) => heard.push(args);
    const object = {};

    expect(has()).toBe(false);
    expect(add(lambda).active).toBe(true);
    add(object, { order: 1 });
    get().pop();
    expect([has(), get()]).toEqual([true, [object, lambda]]);
    fire('m');
    fire('m', 1);
    fire('m', 1, 2);
    await fireAsync('m', 3);
    expect(heard).toEqual([[], [1], [1, 2], [3]]);
    expect([remove(lambda), remove(lambda)]).toEqual([true, false]);
    removeAll();
    expect(get()).toEqual([]);
  });

  it('can be replaced and redefined, as those of any class', () => {
    const descriptor = Object.getOwnPropertyDescriptor(ListenerSupport().prototype, 'fire');
    expect(descriptor).toMatchObject({ writable: true, configurable: true, enumerable: false });
  });

  it('keep a list for each instance and for each stacked mixin', () => {
    const { heard, say } = tracer();
    class Gate extends ListenerSupport('Lock', Door) {}
    const [gate, other] = [new Gate(), new Gate()];
    gate.addDoorListener(say('door'));
    gate.addLockListener(say('lock'));

    other.fireLockEvent('m', 1);
    gate.fireLockEvent('m', 1);
    gate.fireDoorEvent('m', 1);

    expect(heard).toEqual(['lock', 'door']);
  });
});

describe('the arguments', () => {
  const options = { exceptionHandler: SUPPRESS_EVENT_EXCEPTIONS, allowDuplicates: true };
  class Base {}

  it.each([
    ['', [options]],
    ['', [Base, options]],
    ['', [undefined, undefined, options]],
    ['X', ['X', options]],
    ['X', ['X', Base, options]],
    ['X', ['X', undefined, options]],
  ])('may each be left out (%#)', (name, args) => {
    const source = new (ListenerSupport(...args))();
    const listener = jest.fn(throwing('boom'));
    source[`add${name}Listener`](listener);
    source[`add${name}Listener`](listener);
    source[name ? 'fireXEvent' : 'fire']('m', 1);
    expect(listener).toHaveBeenCalledTimes(2);
    expect(source instanceof Base).toBe(args.includes(Base));
  });

  it.each([[[7]], [['']], [[null]], [[Base, 'X']], [['X', () => {}]], [['X', Base, 7]], [[{ skipRemoved: 1 }]]])(
    'are checked (%#)',
    (args) => {
      expect(() => ListenerSupport(...args)).toThrow(TypeError);
      expect(() => ListenerSupport(...args)).toThrow(
        /^Expected (a name, a base class or options|\w+ to be .*), but got /,
      );
    },
  );
});

describe('the base', () => {
  it('keeps its constructor arguments, statics and private fields', () => {
    class Entity {
      static table = 'entities';
      #id;
      constructor(id, revision) {
        this.#id = `${id}.${revision}`;
      }
      get id() {
        return this.#id;
      }
    }
    class Request extends ListenerSupport(Entity) {}
    expect([new Request(1, 2).id, Request.table]).toEqual(['1.2', 'entities']);
  });

  it.each(['open', 'frozen'])('may add and fire while it is being constructed, on an instance that is %s', (mode) => {
    const { heard, say } = tracer();
    class Eager {
      constructor() {
        if (mode === 'frozen') Object.freeze(this);
        this.addListener(say('heard'));
        this.fire('m', 1);
      }
    }
    new (ListenerSupport(Eager))().fire('m', 1);
    expect(heard).toEqual(['heard', 'heard']);
  });

  it('never has a method replaced', () => {
    expect(() => ListenerSupport(EventEmitter)).toThrow(
      /replace EventEmitter's addListener\(\)\. Give the listeners a name/,
    );
    expect(() => ListenerSupport('Door', Door)).toThrow(/replace Door's addDoorListener\(\)/);
    expect(() =>
      ListenerSupport(
        class Base {
          forEachListener() {}
        },
      ),
    ).toThrow(/replace Base's forEachListener\(\)/);
  });

  it.each([true, undefined, () => {}])('is refused if its field hides a method (%#)', (value) => {
    class Stove {
      fire = value;
    }
    expect(() => new (ListenerSupport(Stove))()).toThrow(/hidden by Stove's field fire\. Give the listeners a name/);
    expect(new (ListenerSupport('Heat', Stove))().fire).toBe(value);
  });

  it('may bind the methods', () => {
    const { heard, say } = tracer();
    class Binding {
      constructor() {
        this.fire = this.fire.bind(this);
      }
    }
    const source = new (ListenerSupport(Binding))();
    source.addListener(say('heard'));
    (0, source.fire)('m');
    expect(heard).toEqual(['heard']);
  });
});

describe('a source', () => {
  it('works in a program that has added an enumerable member to Object.prototype', () => {
    const output = runScript(`
      Object.prototype.extra = 1;
      const source = new (require('listener-support').ListenerSupport({}))();
      source.addListener(console.log, { once: true });
      source.fire('m', 'heard');`);
    expect(output).toEqual(['heard']);
  });

  it.each([Door, ListenerSupport('Door', class {})])('works when frozen (%#)', (Source) => {
    const { heard, say } = tracer();
    const door = Object.freeze(new Source());
    door.addDoorListener(say('heard'));
    door.fireDoorEvent('m', 1);
    door.removeAllDoorListeners();
    door.fireDoorEvent('m', 1);
    expect(heard).toEqual(['heard']);
  });

  it('shares its listeners with a proxy', () => {
    const { heard, say } = tracer();
    const door = new Door();
    const proxy = new Proxy(door, {});
    proxy.addDoorListener(say('proxy'));
    door.addDoorListener(say('target'));
    door.fireDoorEvent('m', 1);
    proxy.fireDoorEvent('m', 1);
    expect(heard).toEqual(['proxy', 'target', 'proxy', 'target']);
  });

  it('shows no listeners in JSON, keys or clones', () => {
    const door = new Door();
    const subscription = door.addDoorListener(() => {});
    const keys = [];
    for (const key in door) keys.push(key);
    expect(keys).toEqual(['name']);
    expect(JSON.stringify({ door, subscription })).toBe('{"door":{"name":"front"},"subscription":{}}');
    expect(Reflect.ownKeys(structuredClone(door))).toEqual(['name']);
  });

  it('takes at most 360 bytes with one listener', () => {
    const [bytes] = runScript(`
      class Door extends require('listener-support').ListenerSupport('Door') {}
      const doors = new Array(200_000).fill(null), listener = () => {};
      gc();
      const before = process.memoryUsage().heapUsed;
      for (let i = 0; i < doors.length; i++) (doors[i] = new Door()).addDoorListener(listener);
      gc();
      console.log((process.memoryUsage().heapUsed - before) / doors.length);`);
    expect(Number(bytes)).toBeGreaterThan(128);
    expect(Number(bytes)).toBeLessThanOrEqual(360);
  });

  it('takes under 128 bytes while idle', () => {
    const [bytes] = runScript(`
      class Door extends require('listener-support').ListenerSupport('Door') {}
      const doors = new Array(200_000).fill(null);
      gc();
      const before = process.memoryUsage().heapUsed;
      for (let i = 0; i < doors.length; i++) doors[i] = new Door();
      gc();
      console.log((process.memoryUsage().heapUsed - before) / doors.length);`);
    expect(Number(bytes)).toBeGreaterThan(24);
    expect(Number(bytes)).toBeLessThan(128);
  });
});
