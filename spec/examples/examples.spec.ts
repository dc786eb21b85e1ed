import { runNode } from '../support/run-script.js';

function outputOf(name) {
  const { status, stdout, stderr } = runNode('.build/example.mjs', name);
  expect({ status, stderr }).toEqual({ status: 0, stderr: '' });
  return stdout.trimEnd().split('\n');
}

it('lists the examples when the name is unknown', () => {
  const { status, stderr } = runNode('.build/example.mjs', 'dor');
  expect(status).toBe(1);
  expect(stderr).toMatch(/no example named "dor"[^]*door.*hello.*workflow/);
});

it('door', () => {
  expect(outputOf('door')).toEqual([
    'Door 1 opened',
    'Door 2 opened, corridor light on',
    'Walking in',
    'Door 1 closed',
    'Door 2 closed, corridor light off',
  ]);
});

it('workflow', () => {
  expect(outputOf('workflow')).toEqual([
    'Saved request 1: New laptop',
    'Sent a receipt for request 1, and stopped listening',
    'Asking for approval of request 1',
    'Swapping the standard listener for the automatic one',
    'Saved request 1: New laptop',
    'Approved request 1 automatically',
    'Request 1 is approved',
  ]);
});

it('hello', () => {
  expect(outputOf('hello')).toEqual(['Hello!', 'Hello there!']);
});

it('thermostat', () => {
  expect(outputOf('thermostat')).toEqual([
    'Display: temperature 18 -> 19',
    'Boiler: preparing for 22 instead of 20',
    'Display: target 20 -> 22',
    'Boiler: preparing for 35 instead of 22',
    'Boiler: preparing for 22 instead of 35',
    'Vetoed: 35 is above the limit of 28',
    'The target is still 22',
  ]);
});

it('button', () => {
  expect(outputOf('button')).toEqual(['Editor shown', 'Saving', 'Editor is closing', 'Editor hidden']);
});
