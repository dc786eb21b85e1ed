import assert from 'node:assert/strict';
import { setTimeout as sleep } from 'node:timers/promises';

/** Waits until the condition holds, and returns its value. */
export async function until(condition, seconds = 30) {
  for (const end = Date.now() + seconds * 1000; Date.now() < end; await sleep(20)) {
    const value = await condition();
    if (value) return value;
  }
  assert.fail(`After ${seconds} s, still not: ${condition}`);
}

/** Waits until the clock has moved on, so that two events do not share their time. */
export function nextMillisecond() {
  const now = Date.now();
  return until(() => Date.now() > now);
}
