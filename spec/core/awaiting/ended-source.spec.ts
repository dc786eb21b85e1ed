import { eventsOf, eventStream, ListenerList, nextEvent } from 'listener-support';
import { ApplicationContext } from 'listener-support/application';
import { tick } from '../../support/outcomes.js';

async function all(stream) {
  const events = [];
  for await (const event of stream) events.push(event);
  return events;
}

describe.each([undefined, { signal: new AbortController().signal }])('when the source is cleared (%#)', (options) => {
  it('a wait rejects', async () => {
    const list = new ListenerList();
    const waits = [eventsOf(list).next('m', options), nextEvent((listener) => list.add(listener), options)];
    list.clear();
    await Promise.all(waits.map((wait) => expect(wait).rejects.toThrow('cleared or closed')));
  });

  it('a stream ends after its buffer, whether or not a reader waits', async () => {
    const list = new ListenerList();
    const unread = eventsOf(list).stream('m', options);
    const read = all(eventsOf(list).stream('m', options));
    list.fire('m', 1);
    list.fire('m', 2);
    await tick();
    list.clear();
    expect([await read, await all(unread)]).toEqual([
      [1, 2],
      [1, 2],
    ]);
  });

  it('both still get the fire in which that happens', async () => {
    const list = new ListenerList();
    list.add(() => list.clear());
    const results = [eventsOf(list).next('m', options), all(eventsOf(list).stream('m', options))];
    list.fire('m', 'last');
    expect(await Promise.all(results)).toEqual(['last', ['last']]);
  });

  it('both still get an async fire that is under way', async () => {
    const list = new ListenerList();
    list.add(tick);
    const results = [eventsOf(list).next('m', options), all(eventsOf(list).stream('m', options))];
    void list.fireAsync('m', 'last');
    list.clear();
    expect(await Promise.all(results)).toEqual(['last', ['last']]);
  });
});

it('a subscription that has ended from the start ends the wait', async () => {
  const subscribe = (listener) => new ListenerList().add(listener, { signal: AbortSignal.abort() });
  await expect(nextEvent(subscribe)).rejects.toThrow('cleared or closed');
  expect(await all(eventStream(subscribe))).toEqual([]);
});

it('a `once` subscription ends only after its call, even if that comes later', async () => {
  const context = new ApplicationContext();
  const subscribe = (listener) => context.addApplicationListener(Number, listener, { once: true, async: true });
  const results = [nextEvent(subscribe), all(eventStream(subscribe))];
  context.publishEvent(1);
  expect(await Promise.all(results)).toEqual([1, [1]]);
});
