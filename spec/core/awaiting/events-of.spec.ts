import {
  EventException,
  eventsOf,
  ListenerList,
  ListenerSupport,
  nextEvent,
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

it("gives an exception handler the user's own function, and names that in the message", async () => {
  const listeners = [];
  const exceptionHandler = (error, { listener }) => {
    listeners.push(listener);
    throw error;
  };
  const { list, on } = setUp({ exceptionHandler });
  const redraw = () => {
    throw 'failed';
  };
  const save = () => Promise.reject('late');
  on('tick', redraw);
  on('tock', save, { once: true });
  expect(() => list.fire('tick')).toThrow('The listener redraw failed with failed');
  await expect(list.fireAsync('tock')).rejects.toThrow('The listener save failed with late');
  expect(listeners).toEqual([redraw, save]);
});

it('calls a function without this, also through a method that the source has detached', () => {
  let opened, closed;
  const addListener = (listener) => (({ opened, closed } = listener), { dispose() {} });
  const heard = [];
  eventsOf({ addListener }).on('opened', function (n) {
    heard.push([this, n]);
  });
  opened(1);
  closed(2);
  expect(heard).toEqual([[undefined, 1]]);
});

it('serves any number of made-up names', () => {
  const { list, heard } = setUp();
  const { on } = eventsOf({ addListener: (listener) => list.add(listener) });
  for (let id = 0; id < 1200; id++) on(`reply ${id}`, () => heard.push(id));
  for (const id of [0, 1199, 1200, 300]) list.forEach((listener) => listener[`reply ${id}`]());
  expect(heard).toEqual([0, 1199, 300]);
});

it("does not let one interface's methods show in another's listeners", () => {
  const { list, on } = setUp();
  on('closed', () => {});
  list.fire('closed');
  const addListener = jest.fn(() => ({ dispose() {} }));
  eventsOf({ addListener }).on('next', () => {});
  const [[listener]] = addListener.mock.calls;
  expect(['next' in listener, 'closed' in listener]).toEqual([true, false]);
});

describe('rejectOn', () => {
  it('settles a wait by whichever method comes first, and leaves no listener', async () => {
    const { list, next } = setUp();
    const done = next('done', { rejectOn: 'failed' });
    list.fire('done', 'a');
    const failed = next('done', { rejectOn: 'failed' });
    list.forEach((listener) => listener.failed('why', 'more'));
    expect([await done, await failed.catch((reason) => [reason]), list.size]).toEqual(['a', ['why'], 0]);
  });

  it('leaves no listener when the signal aborts or the source is cleared', async () => {
    const { list, next } = setUp();
    const controller = new AbortController();
    const aborted = next('done', { rejectOn: 'failed', signal: controller.signal });
    controller.abort('enough');
    expect(list.size).toBe(0);
    await expect(aborted).rejects.toBe('enough');
    const cleared = next('done', { rejectOn: 'failed' });
    list.clear();
    await expect(cleared).rejects.toThrow('cleared');
  });

  it('rejects a stream after its buffered events', async () => {
    const { list, stream, heard } = setUp();
    const progress = stream('progress', { rejectOn: 'failed', capacity: 2 });
    for (const bytes of [1, 2]) list.fire('progress', bytes);
    list.fire('failed', 'why');
    list.fire('progress', 3);
    expect(list.size).toBe(0);
    const read = async () => {
      for await (const bytes of progress) heard.push(bytes);
    };
    await expect(read()).rejects.toBe('why');
    expect(heard).toEqual([1, 2]);
  });

  it('refuses the awaited method, what is no method, and a subscribe function', async () => {
    const { list, next, stream } = setUp();
    await expect(next('done', { rejectOn: 'done' })).rejects.toThrow('another method');
    await expect(next('done', { rejectedOn: 'failed' })).rejects.toThrow('{ rejectOn, signal }');
    expect(() => stream('done', { rejectOn: ['failed'] })).toThrow('a method name');
    await expect(nextEvent((each) => list.add(each), { rejectOn: 'failed' })).rejects.toThrow('no option');
    expect(list.size).toBe(0);
  });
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
