import {
  EventException,
  eventsOf,
  ListenerList,
  ListenerSupport,
  PRINT_EVENT_EXCEPTIONS,
  ProtectedListenerSupport,
} from 'listener-support';
import { Subject } from 'rxjs';

class Manager extends ListenerSupport('Download') {}

function setUp(options = {}) {
  const list = new ListenerList(options);
  return { list, heard: [], ...eventsOf(list) };
}

it('calls a listener with the arguments of its one method, however the source fires', async () => {
  const manager = new Manager();
  const heard = [];
  eventsOf(manager, 'Download').on('progress', (...all) => heard.push(all));

  manager.fireDownloadEvent('progress', 1, 4);
  manager.fireDownloadEvent('done', 'a');
  manager.forEachDownloadListener((listener) => listener.progress(2, 4));
  manager.forEachDownloadListener((listener) => listener.done('a'));
  await manager.fireDownloadEventAsync('progress', 3, 4);

  expect(heard).toEqual([1, 2, 3].map((bytes) => [bytes, 4]));
});

it('adds through the method of any kind of source', () => {
  const list = new ListenerList();
  class Overriding extends ListenerSupport() {
    addListener(listener) {
      return list.add(listener);
    }
  }
  class Protected extends ProtectedListenerSupport('Door') {}
  const [own, heard] = [new Protected(), []];
  const byHand = {
    list,
    addDoorListener(listener) {
      return this.list.add(listener);
    },
  };
  [eventsOf(new Overriding()), eventsOf(byHand, 'Door'), eventsOf(own, 'Door')].forEach((events, i) =>
    events.on('opened', () => heard.push(i)),
  );
  list.fire('opened');
  own.listenerList('Door').fire('opened');
  expect(heard).toEqual([0, 1, 2]);
});

it('gives the source the result, and so the failure of a promise', async () => {
  const { list, on } = setUp();
  const failure = new Error('late');
  on('mayRetry', () => true);
  on('saved', () => Promise.reject(failure), { once: true });
  expect(list.snapshot().map((listener) => listener.mayRetry())).toEqual([true, undefined]);
  await expect(list.fireAsync('saved')).rejects.toMatchObject({ errors: [failure] });
});

it('adds a listener of its own at each call, in its order', () => {
  const { list, on, heard } = setUp();
  const hear = () => heard.push('twice');
  const first = on('tick', hear);
  on('tick', hear);
  on('tick', () => heard.push('early'), { order: 1 });
  list.fire('tick');
  first.dispose();
  list.fire('tick');
  expect(heard).toEqual(['early', 'twice', 'twice', 'early', 'twice']);
});

it.each(['name', 'then', 'toString', Symbol('tick')])('serves a method called %p', (method) => {
  const { list, on, heard } = setUp();
  on(method, (value) => void heard.push(value));
  list.fire(method, 1);
  list.forEach((listener) => listener[method](2));
  expect(heard).toEqual([1, 2]);
});

it('adds a listener that passes for a plain object, and not for a promise or a wrapper', async () => {
  const { list, on } = setUp();
  on('tick', () => {});
  const [listener] = list.toArray();
  expect(await listener).toBe(listener);
  expect([String(listener), JSON.stringify(listener), listener.__v_raw]).toEqual(['[object Object]', '{}', undefined]);
});

it('adds a listener that RxJS takes for an observer', () => {
  const subject = new Subject();
  const addListener = (listener) => {
    const subscription = subject.subscribe(listener);
    return { dispose: () => subscription.unsubscribe() };
  };
  const { dispose } = eventsOf({ addListener }).on('next', () => {});
  expect(subject.observed).toBe(true);
  dispose();
  expect(subject.observed).toBe(false);
});

it('passes on only the options that were given, and adds nothing under a signal that has aborted', () => {
  const addListener = jest.fn(() => ({ dispose() {} }));
  const { on } = eventsOf({ addListener });
  on('tick', () => {}, { once: true });
  on('tick', () => {}, { order: 0 });
  expect(on('tick', () => {}, { signal: AbortSignal.abort() }).active).toBe(false);
  expect(addListener.mock.calls.map(([, options]) => options)).toStrictEqual([{}, { order: 0 }]);
});

it("has a failure printed under the function's name", () => {
  const print = jest.spyOn(console, 'error').mockImplementation();
  const { list, on } = setUp({ exceptionHandler: PRINT_EVENT_EXCEPTIONS });
  on('tick', function redraw() {
    throw 'failed';
  });
  list.fire('tick');
  expect(print.mock.calls).toEqual([[expect.stringMatching(/^failed\n.*the listener redraw/)]]);
});

describe('once', () => {
  it('is used up by its method alone, and before the call', () => {
    const { list, on, heard } = setUp();
    list.add({ done: (n) => n === 1 && list.fire('done', 2) });
    const subscription = on('done', (n) => heard.push([n, subscription.active]), { once: true });
    list.fire('progress');
    list.forEach((listener) => listener.progress?.());
    list.fire('done', 1);
    expect([heard, list.size]).toEqual([[[2, false]], 1]);
  });

  it('holds for a source that calls a listener while it adds it', async () => {
    const list = new ListenerList();
    const events = eventsOf({ addListener: (each) => (each.value(1), each.value(2), list.add(each)) });
    const heard = [];
    events.on('value', (n) => heard.push(n), { once: true });
    expect([heard, await events.next('value'), list.size]).toEqual([[1], 1, 0]);
  });

  it('still calls the listener if onLastListener throws', () => {
    const failure = new Error('disconnecting');
    const onLastListener = () => {
      throw failure;
    };
    const { list, on, heard } = setUp({ onLastListener });
    on('done', () => heard.push('done'), { once: true });
    expect(() => list.fire('done')).toThrow(new EventException([failure]));
    expect(heard).toEqual(['done']);
  });
});

it('ends with its signal, also on a source that drops the options', () => {
  const { list, on, heard } = setUp();
  const controller = new AbortController();
  const { signal } = controller;
  on('tick', () => heard.push('list'), { signal });
  eventsOf({ addListener: (listener) => list.add(listener) }).on('tick', () => heard.push('by hand'), { signal });
  controller.abort();
  list.fire('tick');
  expect([heard, list.size]).toEqual([[], 0]);
});

it("awaits and streams a method's first argument, and leaves no listener behind", async () => {
  const { list, next, stream, heard } = setUp();
  const [end, cancel] = [new AbortController(), new AbortController()];
  const [done, never] = [next('done'), next('failed', { signal: cancel.signal })];
  const progress = stream('progress', { until: end.signal });
  for (const bytes of [1, 2]) list.fire('progress', bytes, 2);
  list.fire('done', 'a', 'b');
  end.abort();
  cancel.abort('enough');
  await expect(never).rejects.toBe('enough');
  for await (const bytes of progress) heard.push(bytes);
  expect([await done, heard, list.size]).toEqual(['a', [1, 2], 0]);
});

it('refuses what it cannot use, and adds nothing', async () => {
  const { list, on, next, stream } = setUp();
  const mistakes = [
    [() => eventsOf(new Manager()), 'the method addListener'],
    [() => eventsOf(new Manager(), 'Upload'), 'the method addUploadListener'],
    [() => eventsOf(list, 'Door'), 'the method addDoorListener'],
    [() => eventsOf(undefined), 'but got undefined'],
    [() => eventsOf(new Manager(), {}), 'name to be of type string'],
    [() => on('tick', () => {}, { weak: true }), 'weak'],
    [() => on('tick', () => {}, { once: 1 }), 'once'],
    [() => on('tick', {}), 'listener to be of type function'],
    [() => on(() => {}), 'a method name'],
    [() => stream(), 'a method name'],
    [() => eventsOf({ addListener() {} }).on('tick', () => {}), 'to return a Subscription'],
  ];
  for (const [mistake, message] of mistakes) {
    expect(mistake).toThrow(TypeError);
    expect(mistake).toThrow(message);
  }
  await expect(next()).rejects.toThrow(TypeError);
  expect(list.size).toBe(0);
});
