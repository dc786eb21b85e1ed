import { getEventListeners } from 'node:events';
import { eventStream, ListenerList, nextEvent } from 'listener-support';
import { collectGarbage } from '../../support/collect-garbage.js';
import { rejectionOf, throwing } from '../../support/outcomes.js';

let list, controller, signal;
const subscribe = (listener) => list.add(listener);
const fire = (...events) => events.forEach((event) => list.fire('m', event));
const DONE = { done: true, value: undefined };

beforeEach(() => {
  list = new ListenerList();
  controller = new AbortController();
  signal = controller.signal;
});

afterEach(() => expect([list.size, getEventListeners(signal, 'abort').length]).toEqual([0, 0]));

describe.each([
  ['nextEvent', nextEvent],
  [
    'eventStream',
    async (...args) => {
      for await (const event of eventStream(...args)) return event;
    },
  ],
])('%s', (_, first) => {
  it('subscribes at once and gives the first event', async () => {
    const event = first(subscribe, { signal });
    fire(1, 2);
    expect(await event).toBe(1);
  });

  it('takes an unsubscribe function, and events that arrive while subscribing', async () => {
    const unsubscribe = jest.fn();
    const replaying = (listener) => {
      listener(1);
      listener(2);
      return unsubscribe;
    };
    expect(await first(replaying)).toBe(1);
    expect(unsubscribe).toHaveBeenCalledTimes(1);
  });

  it('rejects with the reason of the signal', async () => {
    const event = first(subscribe, { signal });
    controller.abort('enough');
    expect(list.size).toBe(0);
    expect(await rejectionOf(event)).toBe('enough');
  });

  it('does not subscribe under an aborted signal', async () => {
    expect(await rejectionOf(first(throwing('subscribed'), { signal: AbortSignal.abort('early') }))).toBe('early');
  });

  it('passes on a failure to subscribe', async () => {
    expect(await rejectionOf(first(throwing('refused'), { signal }))).toBe('refused');
  });

  it.each([
    [[null], 'subscribe to be of type function'],
    [[() => {}], 'subscribe to return a Subscription or an unsubscribe function'],
    [[(listener) => listener(1)], 'subscribe to return a Subscription or an unsubscribe function'],
    [[subscribe, 5], 'options to be of type object'],
    [[subscribe, { signal: {} }], 'signal to be an AbortSignal'],
  ])('refuses wrong arguments (%#)', (args, expected) =>
    expect(first(...args)).rejects.toThrow(`Expected ${expected}, but got `),
  );
});

it('nextEvent rejects if unsubscribing fails', async () => {
  let emit;
  const event = nextEvent((listener) => ((emit = listener), throwing('stuck')), { signal });
  emit(1);
  expect(await rejectionOf(event)).toBe('stuck');
});

describe('eventStream', () => {
  const take = (stream, count) => Promise.all(Array.from({ length: count }, async () => (await stream.next()).value));

  it('serves waiting readers in order, and ends the rest on return', async () => {
    const stream = eventStream(subscribe, { signal });
    const results = Promise.all([stream.next(), stream.next(), stream.next()]);
    fire(1, undefined);
    await stream.return();
    expect(await results).toEqual([{ done: false, value: 1 }, { done: false, value: undefined }, DONE]);
  });

  it('takes no event from the fire during which it ended', async () => {
    list.add(() => stream.return(), { once: true });
    const stream = eventStream(subscribe);
    fire(1);
    expect(await stream.next()).toEqual(DONE);
  });

  it('says what to do about an overflow, and has none with an infinite capacity', async () => {
    const [small, endless] = [1, Infinity].map((capacity) => eventStream(subscribe, { capacity }));
    fire(1, 2);
    await expect(take(small, 2)).rejects.toThrow(/More than 1 events .* raise capacity/);
    expect(await take(endless, 2)).toEqual([1, 2]);
    await endless.return();
  });

  it('ends on throw, even if it was never read', async () => {
    const stream = eventStream(subscribe, { signal });
    expect(await rejectionOf(stream.throw('destroyed'))).toBe('destroyed');
    expect(await stream.next()).toEqual(DONE);
  });

  it('drops its buffer on abort, rejects once, and is then done', async () => {
    const stream = eventStream(subscribe, { signal });
    fire(1);
    controller.abort('enough');
    expect(await rejectionOf(stream.next())).toBe('enough');
    expect(await stream.next()).toEqual(DONE);
  });

  it('yields the 10,000 it buffered, then throws a RangeError', async () => {
    const stream = eventStream(subscribe, { signal });
    const events = Array.from({ length: 10_005 }, (_, i) => i);
    fire(...events);
    expect(list.size).toBe(0);
    expect(await take(stream, 10_000)).toEqual(events.slice(0, 10_000));
    await expect(stream.next()).rejects.toThrow(RangeError);
    expect(await stream.next()).toEqual(DONE);
  });

  it.each([
    ['drop-oldest', [997, 998, 999]],
    ['drop-newest', [0, 1, 2]],
  ])('holds no more than its capacity for a slow consumer, under %s', async (overflow, kept) => {
    const stream = eventStream(subscribe, { capacity: 3, overflow });
    const references = Array.from({ length: 1000 }, (_, id) => new WeakRef({ id }));
    references.forEach((reference) => fire(reference.deref()));
    await collectGarbage();
    expect(references.flatMap((reference) => reference.deref()?.id ?? [])).toEqual(kept);
    expect(await take(stream, 3)).toEqual(kept.map((id) => ({ id })));
    await stream.return();
  });

  it.each([{ capacity: 0 }, { capacity: 1.5 }, { capacity: NaN }, { capacity: '3' }, { overflow: 'block' }])(
    'refuses %j',
    (options) => {
      expect(() => eventStream(subscribe, options)).toThrow(TypeError);
      expect(() => eventStream(subscribe, options)).toThrow(
        /(capacity to be a positive integer|overflow to be one of)/,
      );
    },
  );
});

describe('eventStream with until', () => {
  const drain = async (stream) => {
    const events = [];
    for await (const event of stream) events.push(event);
    return events;
  };

  it('unsubscribes at once, yields what it has buffered, and ends without an error', async () => {
    const stream = eventStream(subscribe, { until: signal });
    fire(1, 2);
    controller.abort(new Error('not thrown'));
    fire(3);
    expect([list.size, await drain(stream)]).toEqual([0, [1, 2]]);
  });

  it('ends for a reader that is waiting', async () => {
    const waiting = eventStream(subscribe, { until: signal }).next();
    controller.abort();
    expect(await waiting).toEqual(DONE);
  });

  it('never subscribes if it has already aborted', async () => {
    const never = jest.fn();
    expect(await drain(eventStream(never, { until: AbortSignal.abort() }))).toEqual([]);
    expect(never).not.toHaveBeenCalled();
  });

  it('keeps the error of an overflow that came first', async () => {
    const stream = eventStream(subscribe, { until: signal, capacity: 1 });
    fire(1, 2);
    controller.abort();
    expect(await rejectionOf(drain(stream))).toBeInstanceOf(RangeError);
  });

  it('can still be cancelled by signal while its buffer is read', async () => {
    const cancel = new AbortController();
    const stream = eventStream(subscribe, { until: signal, signal: cancel.signal });
    fire(1, 2);
    controller.abort();
    cancel.abort('cancelled');
    expect(await rejectionOf(drain(stream))).toBe('cancelled');
  });

  it('is cancelled if one signal serves as both', async () => {
    const stream = eventStream(subscribe, { until: signal, signal });
    const waiting = stream.next();
    controller.abort('cancelled');
    expect(await rejectionOf(waiting)).toBe('cancelled');
  });

  it('stops watching it when the consumer leaves', async () => {
    await eventStream(subscribe, { until: signal }).return();
    expect(getEventListeners(signal, 'abort')).toEqual([]);
  });

  it('refuses a controller', () => {
    expect(() => eventStream(subscribe, { until: controller })).toThrow(/until to be an AbortSignal/);
  });
});

it('nextEvent disposes a subscription of another library', async () => {
  const next = nextEvent((listener) => ({ dispose: subscribe(listener).dispose }));
  fire(1);
  expect([await next, list.size]).toEqual([1, 0]);
});

it('nextEvent rejects if its signal aborts while it subscribes', async () => {
  const next = nextEvent((listener) => (controller.abort('too late'), subscribe(listener)), { signal });
  await expect(next).rejects.toBe('too late');
});
