import {
  EventException,
  FAIL_FAST,
  ListenerList,
  PRINT_EVENT_EXCEPTIONS,
  SUPPRESS_EVENT_EXCEPTIONS,
} from 'listener-support';
import { rejectionOf, thrownBy, throwing, tick, tracer } from '../../support/outcomes.js';
import { unhandledAfter } from '../../support/unhandled.js';

function listOf(listeners, exceptionHandler = undefined) {
  const list = new ListenerList({ exceptionHandler });
  for (const listener of listeners) list.add(listener);
  return list;
}

describe.each([
  ['fire', async (list) => list.fire('m', 'event')],
  ['fire with two arguments', async (list) => list.fire('m', 'event', 2)],
  ['fireAsync', (list) => list.fireAsync('m', 'event')],
])('%s', (_, fire) => {
  it('runs all three when the second throws, then throws an EventException', async () => {
    const { heard, say } = tracer();
    const boom = new Error('boom');
    const error = await rejectionOf(fire(listOf([say('first'), throwing(boom), say('third')])));
    expect(heard).toEqual(['first', 'third']);
    expect(error).toBeInstanceOf(EventException);
    expect(error).toBeInstanceOf(AggregateError);
    expect(error).toMatchObject({ name: 'EventException', errors: [boom], cause: boom });
    expect(error.message).toContain('Error: boom');
  });

  it('flattens the errors of nested fires, whatever was thrown', async () => {
    const odd = [Symbol('s'), Object.create(null), ['array']];
    const inner = listOf(odd.map(throwing));
    const error = await rejectionOf(fire(listOf([throwing(undefined), () => inner.fire('m', 1), throwing(null)])));
    expect(error.errors).toEqual([undefined, ...odd, null]);
    expect(error.getSuppressed()).toEqual([...odd, null]);
  });

  it('calls the handler as each listener fails, and collects what it throws', async () => {
    const { heard, say } = tracer();
    const listeners = [throwing('a'), say('between'), { m: throwing('b') }];
    const list = listOf(listeners, (error, { listener, event }) => {
      heard.push([error, listeners.indexOf(listener), event]);
      if (error === 'b') throw 'from the handler';
    });
    expect((await rejectionOf(fire(list))).errors).toEqual(['from the handler']);
    expect(heard).toEqual([['a', 0, 'event'], 'between', ['b', 2, 'event']]);
  });

  it('prints or suppresses on request', async () => {
    const print = jest.spyOn(console, 'error').mockImplementation();
    await fire(listOf([throwing('a'), throwing('b')], PRINT_EVENT_EXCEPTIONS));
    await fire(listOf([throwing('c')], SUPPRESS_EVENT_EXCEPTIONS));
    expect(print.mock.calls).toEqual([['a'], ['b']]);
  });

  it('lets the first error out unwrapped under FAIL_FAST', async () => {
    const { heard, say } = tracer();
    expect(await rejectionOf(fire(listOf([throwing('a'), say('second')], FAIL_FAST)))).toBe('a');
    expect(heard).toEqual([]);
  });
});

describe('one listener throws and two reject, one of them late:', () => {
  const failing = (say) => [
    () => tick().then(throwing('late')),
    throwing('sync'),
    () => ({ then: (_, reject) => reject('soon') }),
    say('last'),
  ];

  it('fireAsync rejects with all three', async () => {
    const { heard, say } = tracer();
    const error = await rejectionOf(listOf(failing(say)).fireAsync('m', 1));
    expect([error.errors, heard]).toEqual([['late', 'sync', 'soon'], ['last']]);
  });

  it('fire hands all three to the handler', async () => {
    const { heard, say } = tracer();
    listOf(failing(say), (error, { event }) => heard.push(`${error} ${event}`)).fire('m', 1);
    await tick();
    expect(heard).toEqual(['sync 1', 'last', 'soon 1', 'late 1']);
  });

  it('by default, fire throws one and leaves the others as unhandled rejections', async () => {
    const list = listOf(failing(tracer().say));
    const unhandled = await unhandledAfter(() => expect(thrownBy(() => list.fire('m', 1)).errors).toEqual(['sync']));
    expect(unhandled).toEqual(['soon', 'late']);
  });
});

it('leaves the failure of a fireAsync that nobody awaits as an unhandled rejection', async () => {
  const unhandled = await unhandledAfter(() => void listOf([throwing('boom')]).fireAsync('m'));
  expect(unhandled).toMatchObject([{ errors: ['boom'] }]);
});

it('fireAsync makes its calls at once until one returns a promise, whether or not they fail', async () => {
  const { heard, say } = tracer();
  const fired = listOf([throwing('a'), say('at once'), tick, say('later')], SUPPRESS_EVENT_EXCEPTIONS).fireAsync('m');
  expect(heard).toEqual(['at once']);
  await fired;
});

it.each([{ once: true }, { weak: true }, { signal: new AbortController().signal }])(
  'gives the handler the listener itself, whatever its options (%#)',
  async (options) => {
    const listeners = [{ m: throwing('thrown') }, { m: () => Promise.reject('rejected') }];
    const failed = [];
    const list = new ListenerList({ exceptionHandler: (_, { listener }) => failed.push(listeners.indexOf(listener)) });
    for (const listener of listeners) list.add(listener, options);
    list.fire('m');
    await tick();
    expect(failed).toEqual([0, 1]);
  },
);

it('says in the message how many listeners failed, and with what the first', () => {
  expect(new EventException([new Error('a')]).message).toBe('A listener failed with Error: a');
  expect(new EventException(['a', 'b']).message).toBe('2 listeners failed, the first with a');
});

it('reports a member that is no function as a failure of its listener', () => {
  expect(thrownBy(() => listOf([{ m: 5 }]).fire('m', 1)).errors).toEqual([expect.any(TypeError)]);
});
