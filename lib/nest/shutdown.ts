import { Logger } from '@nestjs/common';
import type { ApplicationContext } from '../application/index.js';
import { describe, endsWithin, errorText, isReference } from '../base/index.js';
import type { DurableEvents } from '../durable/index.js';

/** The default `shutdownTimeout`. With `GRACE_MS`, it ends before Kubernetes kills a pod, at 30 seconds. */
export const SHUTDOWN_MS = 25_000;
/** Extra time after the timeout, to record the calls that were cut short (two seconds at most) and to stop pg-boss. */
const GRACE_MS = 3000;
/** The share of the timeout that `settle` may use. The rest is kept for the requests that come until Nest stops serving. */
const SETTLE_SHARE = 0.8;

const logger = new Logger('ListenerSupport');

/** What a shutdown waits for, in this order. */
export interface Running {
  readonly handlersEnded: () => Promise<void>;
  readonly durable: DurableEvents | undefined;
  readonly context: ApplicationContext;
  /** The program's own pg-boss. The context stops one that was made for a `connection`. */
  readonly boss: { stop(): Promise<unknown> } | undefined;
}

/** The two waits of a shutdown, which share one timeout. Neither rejects, as Nest would then skip the other hooks. */
export class Shutdown {
  /** Only the module's own waiting counts, or a slow request would leave its listeners no time. */
  private waited = 0;

  constructor(
    private readonly running: Running,
    private readonly timeout: number,
  ) {}

  /** Waits for the running work, and begins no more durable calls. The context stays open, for the last requests. */
  async settle(): Promise<void> {
    const { handlersEnded, durable, context } = this.running;
    const began = Date.now();
    const left = countDown(this.timeout * SETTLE_SHARE - this.waited);
    const handlers = handlersEnded();
    // A handler may be waiting for a durable listener, so fetching goes on for half of the time. Fetching then stops,
    // so that the durable calls still have time to end if a handler hangs.
    await endsWithin(left() / 2, handlers);
    // It is `close` that gives up on a call.
    await endsWithin(left(), Promise.all([handlers, durable?.close({ timeout: Infinity })]));
    await endsWithin(left(), context.whenIdle());
    this.waited += Date.now() - began;
  }

  /** Closes the context and stops pg-boss, within the rest of the timeout plus `GRACE_MS`. */
  async close(): Promise<void> {
    const { running, timeout } = this;
    const left = countDown(timeout - this.waited);
    const advice = `To wait for more than ${timeout} ms, raise the option shutdownTimeout of ListenerSupportModule.`;
    if (!(await endsWithin(left(), running.handlersEnded())))
      logger.error(`Message handlers were still running. ${advice}`);
    const stopped = running.context
      .close({ timeout: left() })
      .catch((error: unknown) => {
        logFailure('Closing the ApplicationContext', error);
        if (left() <= 1) logger.error(advice);
      })
      .then(() => running.boss?.stop())
      .catch((error: unknown) => logFailure('Stopping pg-boss', error));
    if (await endsWithin(left() + GRACE_MS, stopped)) return;
    logger.error(
      'pg-boss has not stopped in time. A worker of your own may still be running, or a connection has fallen silent.',
    );
  }
}

/** Gives a function that tells how many of the milliseconds are left. */
function countDown(ms: number): () => number {
  const deadline = Date.now() + ms;
  return () => Math.max(deadline - Date.now(), 0);
}

/** Logs what has failed, with the error's stack, code and causes. */
export function logFailure(subject: string, error: unknown): void {
  logger.error(`${subject} failed with ${describe(error)}`, isReference(error) ? errorText(error) : undefined);
}
