import { inspect } from 'node:util';
import { EventCycleError } from 'listener-support';
import { PropertyVetoException, VetoableChangeSupport } from 'listener-support/beans';
import { thrownBy, throwing, tick } from '../support/outcomes.js';

let support, heard;
const agree = (name) => (event) => heard.push(`${name} ${event.oldValue}>${event.newValue}`);
const veto = (event) => throwing(new PropertyVetoException('no', event))();
const propose = () => thrownBy(() => support.fireVetoableChange('x', 1, 2));

beforeEach(() => {
  support = new VetoableChangeSupport({});
  heard = [];
});

it('tells those before the vetoer of the reverse change, a spent once listener too', () => {
  support.addVetoableChangeListener(agree('once'), { once: true });
  support.addVetoableChangeListener('x', { vetoableChange: agree('named') });
  support.addVetoableChangeListener('x', veto);
  support.addVetoableChangeListener('x', agree('after'));

  const error = propose();

  expect(heard).toEqual(['once 1>2', 'named 1>2', 'once 2>1', 'named 2>1']);
  expect(error).toBeInstanceOf(PropertyVetoException);
  expect(`${error}`).toBe('PropertyVetoException: no');
  expect(error.getPropertyChangeEvent()).toMatchObject({ propertyName: 'x', oldValue: 1, newValue: 2 });
});

it('keeps the event and its bean out of the log of a veto', () => {
  support = new VetoableChangeSupport({ apiKey: 'SECRET' });
  support.addVetoableChangeListener(veto);
  const error = propose();
  expect(JSON.stringify(error) + inspect(error, true, 9)).not.toMatch(/SECRET|newValue/);
  expect(new Proxy(error, {}).getPropertyChangeEvent().getSource()).toEqual({ apiKey: 'SECRET' });
});

it('does not reverse for a once listener that a nested fire used up', () => {
  support.addVetoableChangeListener('x', (event) => event.newValue === 2 && support.fireVetoableChange('x', 8, 9));
  support.addVetoableChangeListener('x', agree('once'), { once: true });
  support.addVetoableChangeListener('x', (event) => event.newValue === 2 && veto(event));
  propose();
  expect(heard).toEqual(['once 8>9']);
});

it('lets any other error out at once, with no reverse round', () => {
  for (const listener of [agree('before'), throwing('bug'), agree('after')])
    support.addVetoableChangeListener(listener);
  expect([propose(), heard]).toEqual(['bug', ['before 1>2']]);
});

it('refuses a listener that returns a promise, and prints its late failure', async () => {
  const print = jest.spyOn(console, 'error').mockImplementation();
  support.addVetoableChangeListener(async (event) => veto(event));
  support.addVetoableChangeListener(agree('after'));

  expect(propose()).toEqual(new TypeError('Expected a vetoable listener to decide synchronously, but got a promise.'));
  await tick();

  expect([heard, print.mock.calls]).toEqual([[], [[expect.stringMatching(/^PropertyVetoException: no\n/)]]]);
});

describe('a failure in the reverse round', () => {
  function reverseWith(action) {
    support.addVetoableChangeListener((event) => event.newValue === 1 && action());
    support.addVetoableChangeListener((event) => event.newValue === 2 && veto(event));
    return propose();
  }

  it('leaves with the veto as its cause, each time', () => {
    const bug = new Error('bug');
    expect(reverseWith(throwing(bug))).toBe(bug);
    const first = bug.cause;
    expect(first).toBeInstanceOf(PropertyVetoException);
    expect(propose()).toBe(bug);
    expect(bug.cause).not.toBe(first);
  });

  it.each(['text', Object.freeze(new Error('frozen')), new Error('caused', { cause: 'root' })])(
    'that cannot take a cause leaves beside the veto (%s)',
    (bug) => {
      expect(reverseWith(throwing(bug)).errors).toEqual([expect.any(PropertyVetoException), bug]);
    },
  );

  it('that is a cycle has the veto among the failures before it', () => {
    const error = reverseWith(() => support.fireVetoableChange('x', 0, 1));
    expect(error).toBeInstanceOf(EventCycleError);
    expect(error.cause.errors).toEqual([expect.any(PropertyVetoException)]);
  });
});
