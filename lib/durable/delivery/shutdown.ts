import { timeoutError } from '../../application/extension.js';
import type { UnderWay } from '../../transaction/extension.js';
import { endsWithin } from './ends-within.js';
import type { LocalListeners } from './local-listeners.js';

/** How long pg-boss gets, after the timeout, to record the attempts that were given up, and the handler to report them. Else their heartbeat runs out. */
const GRACE_MS = 2000;

/** Stops the listeners, and waits for their calls and for `writes`. After `timeout` ms it gives the calls up, and rejects. */
export async function shutDown(listeners: LocalListeners, writes: UnderWay, timeout: number): Promise<void> {
  listeners.close();
  const allEnded = async (): Promise<void> => {
    // A running listener may publish, which begins a write.
    while (listeners.underWay.size + writes.size > 0)
      await Promise.all([listeners.underWay.settled(), writes.settled()]);
  };
  if (await endsWithin(timeout, allEnded())) return;

  const { labels, reported } = listeners.batches.giveUp(
    `The listener was still running ${timeout} ms after close() had begun.`,
  );
  if (writes.size > 0) labels.push('the storing of events');
  // With no call and no write, it was only a worker's last fetch.
  if ((await endsWithin(GRACE_MS, Promise.all([listeners.underWay.settled(), reported]))) && labels.length === 0)
    return;
  throw timeoutError('DurableEvents', timeout, labels.length > 0 ? labels : ['a statement of pg-boss']);
}
