import { timeoutError, type ExtensionHost } from '../../application/extension.js';
import { endsWithin, type UnderWay } from '../../base/index.js';
import type { OwnBoss } from '../queues/own-boss.js';
import type { LocalListeners } from './local-listeners.js';

/**
 * The time after the timeout for pg-boss to record the given-up attempts, and for the `asyncExceptionHandler` to report
 * them. An attempt that is not recorded in time fails when its heartbeat runs out.
 */
const GRACE_MS = 2000;

/** Stops the listeners, and waits for their calls and `writes`. After `timeout` ms, fails the calls and rejects. */
export async function shutDown(listeners: LocalListeners, writes: UnderWay, timeout: number): Promise<void> {
  listeners.close();
  const allEnded = async (): Promise<void> => {
    // A running listener may publish, which begins a write.
    while (listeners.underWay.size + writes.size > 0)
      await Promise.all([listeners.underWay.settled(), writes.settled()]);
  };
  if (await endsWithin(timeout, allEnded())) return;

  const { labels, reported } = listeners.giveUp(
    `The listener was still running ${timeout} ms after close() had begun.`,
  );
  if (writes.size > 0) labels.push('the storing of events');
  // If no call or write was running, only a worker's last fetch was late, which is no failure.
  if ((await endsWithin(GRACE_MS, Promise.all([listeners.underWay.settled(), reported]))) && labels.length === 0)
    return;
  throw timeoutError('DurableEvents', timeout, labels.length > 0 ? labels : ['a statement of pg-boss']);
}

/** Never rejects. The wait has a bound, as pg-boss would wait for every statement on a silent connection. */
export async function stopBoss(boss: OwnBoss, context: ExtensionHost): Promise<void> {
  const report = (error: unknown): unknown =>
    context.report(error, { listener: boss, event: undefined }, 'pg-boss, in stopping');
  const stopped = boss.stop({ graceful: false, close: true });
  if (await endsWithin(GRACE_MS, stopped)) stopped.catch(report);
  // What fails from here on fails because we cut it off.
  boss.removeAllListeners('error').on('error', () => {});
  boss.sockets.destroy();
}
