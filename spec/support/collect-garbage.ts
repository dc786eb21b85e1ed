import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { tick } from './outcomes.js';

setFlagsFromString('--expose-gc');

/** Collects at once; finalizers run later. */
export const gc = runInNewContext('gc');

/**
 * Collects, after the task that has used a WeakRef and so holds its target. A test of a finalizer needs a process of its
 * own: V8 runs no more of them once it has collected a registry with one due, such as that of an earlier spec.
 */
export async function collectGarbage() {
  for (let round = 0; round < 3; round++) {
    await tick();
    gc();
  }
  await tick();
}
