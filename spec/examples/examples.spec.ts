import { readFileSync } from 'node:fs';
import { join } from 'node:path';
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
    'Saved request 2: New yacht',
    'Vetoed request 2: not in the budget',
    'Request 2 is refused',
  ]);
});

it('table', () => {
  expect(outputOf('table')).toEqual([
    'Total: 80',
    'Grid: insert row 0: Train | 80',
    'Total: 80',
    'Grid: insert row 1: Hotel | 0',
    'Veto: Hotel has no amount',
    'Still open',
    'Total: 200',
    'Grid: update row 1: Hotel | 120',
    'Total: 120',
    'Grid: delete row 0',
    'Saving',
    'Closed',
  ]);
});

it('player', () => {
  expect(outputOf('player')).toEqual([
    'Plugging in the display',
    'Display: volume 5',
    'Display: Overture',
    'Skipping the advert',
    'Display: Advert',
    'Display: Finale',
    'Display: volume 8',
    'Display: stopped',
  ]);
});

it('orders', () => {
  expect(outputOf('orders')).toEqual([
    'Order 1: written',
    'Order 1: stock reserved',
    'Committed',
    'Order 1: confirmation mailed',
    'Order 2: written',
    'Order 2: stock reserved',
    'Order 2: reservation released',
    'Order 2: refused, as 5000 is over the credit limit',
    'In the database: order 1',
  ]);
});

it('outbox', () => {
  expect(outputOf('outbox')).toEqual(readFileSync(join(__dirname, 'outbox.txt'), 'utf8').trimEnd().split('\n'));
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

it('callbacks', () => {
  expect(outputOf('callbacks')).toEqual([
    'Audit: notes.txt',
    'Saved notes.txt',
    'Audit: locked.txt',
    'Cancelled locked.txt',
    'Saved scratch.tmp',
    'Audit: broken.txt',
    'Not saved broken.txt: Error: spell check failed, Error: backup failed',
  ]);
});

it('label', () => {
  expect(outputOf('label')).toEqual([
    'Handler: got "Click 1"',
    'onMyEvent: the label reads "Click 1"',
    'Handler: got "Click 2"',
    'onMyEvent: replaced',
    'Handler: got "Click 3"',
  ]);
});

it('lightning', () => {
  expect(outputOf('lightning')).toEqual([
    'PLASMA_STRIKE at row 8, column 2: not consumed',
    '  Filter on field',
    '  Handler on reactor 8,2',
    '  Handler on field',
    'PLASMA_STRIKE at row 0, column 7: consumed',
    '  Filter on field',
    '  Handler on reactor 0,7 consumes it',
    'PLASMA_STRIKE at row 3, column 7: consumed',
    '  Filter on field consumes it',
  ]);
});

it('users', () => {
  expect(outputOf('users')).toEqual([
    'Order 1: audited event 101',
    'Order 2: counted event 101',
    'Listener: user-1 signed up',
    'Order 1: audited event 102',
    'Order 2: counted event 102',
    'Listener: user-1 changed the password',
    'Only for 102: user-1 changed the password',
    'Generic event of a Person: user-2',
    'Generic event of a string: maintenance at noon',
    'Closing',
    'Async: welcome mail sent, as user-1 signed up',
    'Closed',
  ]);
});

it('nest', () => {
  expect(outputOf('nest')).toEqual([
    'Rolled back, as order 1 is not paid',
    'Stock reserved for order 2',
    'Mail sent for order 2',
  ]);
});
