// What the library's printers show of an error.
import { format } from 'node:util';
import { EventException, ListenerList, PRINT_EVENT_EXCEPTIONS } from 'listener-support';
import { throwing } from '../support/outcomes.js';

function printed(error) {
  const print = jest.spyOn(console, 'error').mockImplementation();
  const list = new ListenerList({ exceptionHandler: PRINT_EVENT_EXCEPTIONS });
  list.add(function mailer() {
    throw error;
  });
  list.fire('m');
  return format(...print.mock.lastCall);
}

const withoutFrames = (text) => text.replace(/\n +at .*/g, '').split('\n');
const NAMED = 'listener-support: this is the failure of the listener mailer.';
const config = { headers: { Authorization: 'secret' } };

it('shows the stack, the code and the causes, and no other property', () => {
  const cause = Object.assign(new Error('refused'), { code: 'ECONNREFUSED', config });
  const text = printed(Object.assign(new Error('request failed', { cause }), { config }));
  expect(withoutFrames(text)).toEqual([
    'Error: request failed',
    'Caused by Error: refused',
    '    code: ECONNREFUSED',
    NAMED,
  ]);
  expect(text.match(/printing\.spec/g)).toHaveLength(2);
});

it('shows each error of an aggregate once, under the name that the aggregate has now', () => {
  expect(withoutFrames(printed(new EventException([new Error('a'), { message: 'b', config }])))).toEqual([
    'EventException: 2 listeners failed, the first with Error: a',
    'Caused by Error: a',
    'Caused by Object: b',
    NAMED,
  ]);
});

it('shows the keys of a plain object that says nothing else', () => {
  expect(printed({ status: 503, config })).toBe(`Object\n    keys: status, config\n${NAMED}`);
});

it('takes no text for a format', () => {
  expect(printed('/caf%c3%a9')).toBe(`/caf%c3%a9\n${NAMED}`);
});

it("shows a stack that has no title, as Firefox's", () => {
  expect(printed(Object.assign(new Error('a'), { stack: 'f@a.js:1' }))).toBe(`Error: a\nf@a.js:1\n${NAMED}`);
});

it('survives a circle of causes, and a getter that throws', () => {
  const circle = new Error('a');
  circle.cause = circle;
  expect(withoutFrames(printed(circle))).toEqual(['Error: a', 'Caused by Error: a', NAMED]);
  expect(printed(Object.defineProperty(new Error('b'), 'code', { get: throwing('no') }))).toBe(`Error: b\n${NAMED}`);
});

it('cuts the title from a stack that was taken before the error got its name', () => {
  const error = Object.assign(new Error('refused'), { name: 'MailError', stack: 'Error: refused\n    at send' });
  expect(printed(error).split('\n')).toEqual(['MailError: refused', '    at send', NAMED]);
});

it("prints the error alone for a user's handler that passes on nothing else", () => {
  const print = jest.spyOn(console, 'error').mockImplementation();
  PRINT_EVENT_EXCEPTIONS('refused');
  expect(print.mock.calls).toEqual([['refused']]);
});
