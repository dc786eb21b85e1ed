import { runInThisContext } from 'node:vm';
import { tick } from './outcomes.js';

// The `process` that a spec sees is a copy, which gets no events.
const realProcess = runInThisContext('process');

/** The rejections that the action leaves unhandled. */
export async function unhandledAfter(action) {
  const reasons = [];
  const jestsOwn = realProcess.listeners('unhandledRejection');
  realProcess.removeAllListeners('unhandledRejection').on('unhandledRejection', (reason) => reasons.push(reason));
  try {
    await action();
    await tick();
    await tick();
  } finally {
    realProcess.removeAllListeners('unhandledRejection');
    for (const listener of jestsOwn) realProcess.on('unhandledRejection', listener);
  }
  return reasons;
}
