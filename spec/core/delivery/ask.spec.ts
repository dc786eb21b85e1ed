import { EventCycleError, eventsOf, ListenerList, ListenerSupport, ProtectedListenerSupport } from 'listener-support';
import { collectGarbage } from '../../support/collect-garbage.js';
import { gate, rejectionOf, thrownBy, throwing, tick, tracer } from '../../support/outcomes.js';
import { unhandledAfter } from '../../support/unhandled.js';

const LIST = ['add', 'remove', 'fire', 'ask', 'askAsync'];
const UNNAMED = ['addListener', 'removeListener', 'fire', 'askListeners', 'askListenersAsync'];
const NAMED = ['addDoorListener', 'removeDoorListener', 'fireDoorEvent', 'askDoorListeners', 'askDoorListenersAsync'];

/** The source's methods under the names of a list's, and its `eventsOf`. */
const asList = (source, methods, name) => ({
  ...Object.fromEntries(LIST.map((key, i) => [key, source[methods[i]].bind(source)])),
  events: eventsOf(source, name),
});
const SOURCES = Object.entries({
  'a list': (options) => asList(new ListenerList(options), LIST),
  'an unnamed mixin': (options) => asList(new (ListenerSupport(options))(), UNNAMED),
  'a named mixin': (options) => asList(new (ListenerSupport('Door', options))(), NAMED, 'Door'),
  'a protected mixin': (options) =>
    asList(new (ProtectedListenerSupport('Door', options))().listenerList('Door'), LIST),
});

const closing = (listener) => listener.closing?.('event');
const error = new Error('broken');
let heard, say;
beforeEach(() => void ({ heard, say } = tracer()));
const answering = (name, answer) => ({ closing: () => (heard.push(name), answer) });

describe.each(SOURCES)('%s', (_, make) => {
  describe.each(['ask', 'askAsync'])('%s', (ask) => {
    const failureOf = (list, action) =>
      ask === 'ask' ? thrownBy(() => list.ask(action)) : rejectionOf(list.askAsync(action));

    it('is true with no listener', async () => {
      const result = make()[ask](closing);
      expect([result instanceof Promise, await result]).toEqual([ask === 'askAsync', true]);
    });

    it('takes nothing but false for a veto', async () => {
      const list = make();
      [true, undefined, null, 0, ''].forEach((answer, i) => list.add(answering(i, answer)));
      list.add({ closed: say('closed') });
      expect([await list[ask](closing), heard]).toEqual([true, [0, 1, 2, 3, 4]]);
    });

    it('goes by order, and ends at the first false', async () => {
      const list = make();
      list.add(answering('veto', false));
      list.add(answering('late', true));
      list.add(answering('first', true), { order: 0 });
      expect([await list[ask](closing), heard]).toEqual([false, ['first', 'veto']]);
    });

    it('asks a function, and a listener of eventsOf only through its own method', async () => {
      const list = make();
      list.add((event) => void heard.push(`function ${event}`));
      list.events.on('closed', () => (heard.push('closed'), false));
      list.events.on('closing', (event) => (heard.push(`on ${event}`), false));
      expect([await list[ask](closing), heard]).toEqual([false, ['function event', 'on event']]);
    });

    it('ends at an error, which leaves unwrapped and goes to no handler', async () => {
      const list = make({ exceptionHandler: say('handler') });
      list.add(throwing(error));
      list.add(say('late'));
      expect(await failureOf(list, closing)).toBe(error);
      expect(heard).toEqual([]);
    });

    it('refuses an action that is no function, also with no listener', async () => {
      expect(`${await failureOf(make(), 'closing')}`).toMatch(/^TypeError: .*an action/);
    });

    it.each([
      [false, ['removed']],
      [true, []],
    ])('asks its snapshot, with skipRemoved: %s', async (skipRemoved, expected) => {
      const list = make({ skipRemoved });
      const removed = answering('removed');
      list.add(() => void (list.remove(removed), list.add(answering('added', false))));
      list.add(removed);
      expect([await list[ask](closing), heard]).toEqual([true, expected]);
    });

    it('uses up a once listener only by a call', async () => {
      const list = make();
      list.add({ closed: say('closed') }, { once: true });
      list.add(answering('a', false), { once: true });
      list.add(answering('b', false), { once: true });
      for (let i = 0; i < 3; i++) heard.push(await list[ask](closing));
      list.fire('closed');
      expect(heard).toEqual(['a', false, 'b', false, true, 'closed']);
    });

    it('asks a weak listener until it is collected', async () => {
      const list = make();
      const held = [answering('weak', false)];
      list.add(held[0], { weak: true });
      heard.push(await list[ask](closing));
      held.pop();
      await collectGarbage();
      expect([heard, await list[ask](closing)]).toEqual([['weak', false], true]);
    });

    it('is never queued', async () => {
      const list = make({ queueNested: true });
      let result;
      list.add({
        opened: () => void ((result = list[ask](closing)), heard.push('asked')),
        ...answering('veto', false),
      });
      list.fire('opened');
      expect([await result, heard]).toEqual([false, ['veto', 'asked']]);
    });

    it('ends a cycle, and works afterwards', async () => {
      const list = make({ exceptionHandler: say('handler') });
      const cycle = list.add(() => list[ask](closing));
      expect(await failureOf(list, closing)).toBeInstanceOf(EventCycleError);
      cycle.dispose();
      list.add(say('later'));
      expect([await list[ask](closing), heard]).toEqual([true, ['later']]);
    });
  });

  it.each([Promise.resolve(true), { then: (resolve) => resolve(true) }])('refuses a promise in ask', (answer) => {
    const list = make({ exceptionHandler: say('handler') });
    list.add(() => answer);
    list.add(say('late'));
    expect([`${thrownBy(() => list.ask(closing))}`, heard]).toEqual([expect.stringMatching(/^TypeError: .*Async/), []]);
  });

  it('leaves the rejection of a refused promise unhandled, as a fire does, so that it is not lost', async () => {
    const list = make();
    list.add(() => Promise.reject(error));
    expect(await unhandledAfter(() => thrownBy(() => list.ask(closing)))).toEqual([error]);
  });

  it('awaits each answer in turn in askAsync, also a thenable', async () => {
    const list = make();
    const { open, opened } = gate();
    list.add(answering('slow', opened));
    list.add(answering('veto', { then: (resolve) => resolve(false) }));
    list.add(say('late'));
    const result = list.askAsync(closing);
    await tick();
    heard.push('open');
    open(true);
    expect([await result, heard]).toEqual([false, ['slow', 'open', 'veto']]);
  });

  it('ends askAsync at a rejection', async () => {
    const list = make({ exceptionHandler: say('handler') });
    list.add(() => Promise.reject(error));
    list.add(say('late'));
    expect(await rejectionOf(list.askAsync(closing))).toBe(error);
    expect(heard).toEqual([]);
  });
});

it('does not let outsiders ask a protected source', () => {
  const source = new (ProtectedListenerSupport('Door'))();
  expect(NAMED.filter((method) => method in source)).toEqual(['addDoorListener', 'removeDoorListener']);
});

it.each(['askListeners', 'askListenersAsync'])('refuses a base that has %s', (method) => {
  class Base {
    [method]() {}
  }
  expect(() => ListenerSupport(Base)).toThrow(`Base's ${method}()`);
});
