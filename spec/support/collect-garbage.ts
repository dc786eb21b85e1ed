import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { tick } from './outcomes.js';

setFlagsFromString('--expose-gc');

/** Collects at once; finalizers run later. */
export const gc = runInNewContext('gc');

/** Collects and lets finalizers run. A WeakRef holds its target until the task that used it ends. */
export async function collectGarbage() {
  for (let round = 0; round < 3; round++) {
    await tick();
    gc();
  }
  await tick();
}
