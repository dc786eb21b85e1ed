import { EventCycleError, ListenerList } from 'listener-support';
import { thrownBy, throwing, tracer } from '../../support/outcomes.js';
import { runNode } from '../../support/run-script.js';

const runaway = () => runaway() + 1;

function listOf(...listeners) {
  const list = new ListenerList();
  for (const listener of listeners) list.add(listener);
  return list;
}

it.each(['list', 'guarded', 'property', 'veto', 'trigger', 'route', 'context'])(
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

it.each([
  ['V8', runaway, 'runaway'],
  ['Firefox', throwing(Object.assign(new Error('too much recursion'), { name: 'InternalError' })), 'too much'],
])('ends the cascade on the overflow of %s inside nested fires, and shows where it was', (_, listener, where) => {
  const { heard, say } = tracer();
  const inner = listOf(listener, say('inner'));
  const error = thrownBy(() => listOf(throwing('earlier'), () => inner.fire('m'), say('outer')).fire('m'));
  expect(error).toBeInstanceOf(EventCycleError);
  expect([error.cause.errors, heard]).toEqual([['earlier'], []]);
  expect(error.message).toContain('the stack runs out');
  expect(error.stack).toContain(where);
});

it.each([
  new RangeError('Invalid array length'),
  new Error('too much recursion'),
  Object.assign(new Error('other'), { name: 'InternalError' }),
])('leaves %s an ordinary failure inside nested fires', (error) => {
  expect(thrownBy(() => listOf(() => listOf(throwing(error)).fire('m')).fire('m')).errors).toEqual([error]);
});
