// Seeded random programs must do the same on this build as on the last release with another engine for a publish.
import assert from 'node:assert/strict';
import { test } from 'node:test';
import { lacksRelease, loadRelease } from '../../../.build/releases.mjs';
import { programOf, traceOf } from '../../support/publish-programs.mjs';
import { load } from '../support.js';

const RELEASE = '22e269d';
const buildOf = (entry) => ({ core: entry(''), application: entry('application'), transaction: entry('transaction') });

/** Two publishes that go on side by side may take turns in another order. The calls for one event may not. */
function comparable(trace) {
  const byEvent = (a, b) => a.split(' hears ').at(-1).localeCompare(b.split(' hears ').at(-1));
  return trace.map(({ later, ...step }) => ({ ...step, later: later.toSorted(byEvent) }));
}

test('3,000 programs give the same calls, errors and idle moments', { skip: lacksRelease(RELEASE) }, async (t) => {
  t.mock.method(console, 'warn', () => {});
  const released = buildOf((entry) => loadRelease(RELEASE, entry));
  const current = buildOf((entry) => load(entry ? `listener-support/${entry}` : 'listener-support'));
  let lines = 0;
  for (let seed = 1; seed <= 3000; seed++) {
    const [expected, actual] = [await traceOf(released, programOf(seed)), await traceOf(current, programOf(seed))];
    assert.deepEqual({ seed, trace: comparable(actual) }, { seed, trace: comparable(expected) });
    lines += actual.flatMap(({ now, later }) => [...now, ...later]).length;
  }
  assert.ok(lines > 150_000, `${lines} lines`);
});
