import {
  EventCycleError,
  FAIL_FAST,
  ListenerList,
  PRINT_EVENT_EXCEPTIONS,
  SUPPRESS_EVENT_EXCEPTIONS,
  THROW_EVENT_EXCEPTIONS,
} from 'listener-support';
import { thrownBy, throwing } from '../../support/outcomes.js';
import { runScript } from '../../support/run-script.js';
import { unhandledAfter } from '../../support/unhandled.js';

/** Fires through a chain of sources, and returns how many of them were heard. */
function cascade(depth) {
  let heard = 0;
  const list = new ListenerList();
  list.add(() => (heard = 1 + (depth > 1 ? cascade(depth - 1) : 0)));
  list.fire('m', 1);
  return heard;
}

it('allows 256 nested fires, counted over all sources, and no more', () => {
  expect(() => cascade(257)).toThrow(EventCycleError);
  expect(() => cascade(257)).toThrow(/more than 256 deep\. Make one of them stop/);
  expect(cascade(256)).toBe(256);
});

describe.each([
  ['THROW_EVENT_EXCEPTIONS', THROW_EVENT_EXCEPTIONS],
  ['PRINT_EVENT_EXCEPTIONS', PRINT_EVENT_EXCEPTIONS],
  ['SUPPRESS_EVENT_EXCEPTIONS', SUPPRESS_EVENT_EXCEPTIONS],
  ['FAIL_FAST', FAIL_FAST],
  ['a handler of its own', (error) => console.error(error)],
])('under %s', (_, exceptionHandler) => {
  it.each([false, true])('three listeners that fire their source again end at once (skipRemoved %s)', (skipRemoved) => {
    const print = jest.spyOn(console, 'error');
    const list = new ListenerList({ exceptionHandler, skipRemoved });
    let calls = 0;
    for (let i = 0; i < 3; i++) list.add(() => list.fire('m', calls++));
    const error = thrownBy(() => list.fire('m', 1));
    expect(error).toBeInstanceOf(EventCycleError);
    expect([error.name, calls, print.mock.calls, cascade(256)]).toEqual(['EventCycleError', 256, [], 256]);
  });

  it('the cascade ends even if listeners catch the error and throw their own', () => {
    jest.spyOn(console, 'error').mockImplementation();
    const list = new ListenerList({ exceptionHandler });
    let calls = 0;
    for (let i = 0; i < 2; i++) {
      list.add(() => {
        thrownBy(() => list.fire('m', calls++));
        if (calls % 2 === 0) throw new Error('wrapped');
      });
    }
    expect(() => list.fire('m', 1)).toThrow(EventCycleError);
    expect(calls).toBe(256);
  });
});

it.each([
  ['fire', (list) => list.fire('m')],
  ['forEach', (list) => list.forEach((listener) => listener.m())],
])('%s calls nobody after a cycle, though the outermost listener has swallowed it', (_, fire) => {
  const later = jest.fn();
  const [list, other] = [new ListenerList(), new ListenerList()];
  other.add(later);
  let refusal;
  list.add(() => {
    thrownBy(() => cascade(256));
    refusal = thrownBy(() => other.fire('m'));
  });
  list.add(later);
  expect(thrownBy(() => fire(list))).toBe(refusal);
  expect([refusal, later.mock.calls]).toEqual([expect.any(EventCycleError), []]);
});

it('hands the handler a rejection that has nothing to do with the cycle under way', async () => {
  const exceptionHandler = jest.fn();
  const list = new ListenerList({ exceptionHandler });
  const listener = async () => {
    thrownBy(() => cascade(256));
    throw 'unrelated';
  };
  list.add(listener);
  expect(await unhandledAfter(() => expect(() => list.fire('m', 1)).toThrow(EventCycleError))).toEqual([]);
  expect(exceptionHandler.mock.calls).toEqual([['unrelated', { listener, event: 1 }]]);
});

it('leaves no unhandled rejection from the awaited fires that a cycle ends', async () => {
  const list = new ListenerList();
  list.add(() => void list.fireAsync('m'));
  expect(await unhandledAfter(() => expect(() => list.fire('m')).toThrow(EventCycleError))).toEqual([]);
});

it('ends a cycle through the exception handler', () => {
  const list = new ListenerList({ exceptionHandler: () => list.fire('m', 1) });
  list.add(throwing('boom'));
  expect(() => list.fire('m', 1)).toThrow(EventCycleError);
});

it('keeps the failures from before the cycle as its cause', () => {
  const list = new ListenerList();
  list.add((depth) => depth < 2 && throwing(`failed at ${depth}`)());
  list.add((depth) => list.fire('m', depth + 1));
  expect(thrownBy(() => list.fire('m', 0)).cause.errors).toEqual(['failed at 0', 'failed at 1']);
});

it.each([
  ['async () => list.fire("m", 1)', 'list.fire("m", 1)', 'caught'],
  ['() => list.fireAsync("m")', 'await list.fireAsync("m")', 'caught'],
  ['async () => { await list.fireAsync("m"); }', 'await list.fireAsync("m")', 'caught'],
  ['() => { list.fireAsync("m"); }', 'await list.fireAsync("m")', 'caught'],
  ['() => { list.fireAsync("m"); }', 'list.fire("m", 1)', 'caught'],
  ['(n) => n ? list.fire("m", 1) : Promise.resolve().then(() => list.fire("m", 1))', 'list.fire("m", 0)', 'unhandled'],
])('reports a cycle through %s once, after %s', (listener, fire, how) => {
  const output = runScript(`
    const { ListenerList, PRINT_EVENT_EXCEPTIONS } = require('listener-support');
    process.on('unhandledRejection', (error) => console.log('unhandled', error.name));
    const list = new ListenerList({ exceptionHandler: PRINT_EVENT_EXCEPTIONS });
    list.add(${listener});
    (async () => { ${fire}; })().catch((error) => console.log('caught', error.name));`);
  expect(output).toEqual([`${how} EventCycleError`]);
});
