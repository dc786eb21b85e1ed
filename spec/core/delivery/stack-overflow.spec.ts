import { EventCycleError, ListenerList } from 'listener-support';
import { thrownBy, throwing, tracer } from '../../support/outcomes.js';
import { runNode } from '../../support/run-script.js';

const runaway = () => runaway() + 1;

function listOf(...listeners) {
  const list = new ListenerList();
  for (const listener of listeners) list.add(listener);
  return list;
}

it.each(['list', 'guarded', 'property', 'veto', 'trigger', 'route', 'context', 'plain route'])(
  '%s: a cycle that runs out of stack ends at once, is reported once, and leaves every counter right',
  (model) => {
    const { status, stdout, stderr } = runNode('spec/support/overflow.cjs', model);
    expect({ status, stdout, stderr }).toEqual({ status: 0, stdout: 'ok\n', stderr: '' });
  },
);

it("leaves a listener's own runaway recursion an ordinary failure", () => {
  const { heard, say } = tracer();
  const { errors } = thrownBy(() => listOf(runaway, say('next')).fire('m'));
  expect([errors.map(({ name }) => name), heard]).toEqual([['RangeError'], ['next']]);
});

const OVERFLOWS = [
  ['V8', runaway, 'runaway'],
  ['a long spread', () => Math.max(...new Array(300_000).fill(1)), 'Maximum call stack'],
  ['Firefox', throwing(Object.assign(new Error('too much recursion'), { name: 'InternalError' })), 'too much'],
];

it.each(OVERFLOWS)("leaves a nested listener's own overflow an ordinary failure: %s", (_, listener, where) => {
  const { heard, say } = tracer();
  const inner = listOf(listener, say('inner'));
  const { errors } = thrownBy(() => listOf(throwing('earlier'), () => inner.fire('m'), say('outer')).fire('m'));
  expect([errors.length, errors[0], heard]).toEqual([2, 'earlier', ['inner', 'outer']]);
  expect(errors[1].stack).toContain(where);
});

it.each(OVERFLOWS)(
  'ends the cascade when nested fires have left little stack, and shows where: %s',
  (_, listener, where) => {
    const { heard, say } = tracer();
    const inner = listOf(listener, say('inner'));
    // Arguments lie on the stack, and these take 720 KB of it.
    const fireDeep = () => Reflect.apply(() => inner.fire('m'), undefined, new Array(90_000));
    const error = thrownBy(() => listOf(throwing('earlier'), fireDeep, say('outer')).fire('m'));
    expect(error).toBeInstanceOf(EventCycleError);
    expect([error.cause.errors, heard]).toEqual([['earlier'], []]);
    expect(error.message).toContain('the stack runs out');
    expect(error.stack).toContain(where);
  },
);

it.each([1000, 3000, 4000, 5000, 8000])('a cycle with %i frames in each level ends after a few calls', (frames) => {
  const via = (n, action) => (n === 0 ? action() : via(n - 1, action));
  let calls = 0;
  const again = () => () => (calls++, via(frames, () => list.fire('m')));
  const list = listOf(again(), again(), again());
  thrownBy(() => list.fire('m'));
  expect(calls).toBeLessThan(50);
});

it.each([
  new RangeError('Invalid array length'),
  new Error('too much recursion'),
  Object.assign(new Error('other'), { name: 'InternalError' }),
])('leaves %s an ordinary failure inside nested fires', (error) => {
  expect(thrownBy(() => listOf(() => listOf(throwing(error)).fire('m')).fire('m')).errors).toEqual([error]);
});
