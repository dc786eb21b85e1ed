import type { Logger } from '@nestjs/common';
import type { ApplicationContext } from '../application/index.js';
import { describe, errorText, isReference } from '../core/extension.js';
import { endsWithin, stopFetching } from '../durable/extension.js';
import type { DurableEvents } from '../durable/index.js';

/** The default `shutdownTimeout`. */
export const SHUTDOWN_MS = 30_000;
/** Extra time after the timeout, to record the calls that were cut short (two seconds at most) and to stop pg-boss. */
const GRACE_MS = 3000;

/** What a shutdown waits for, in this order. */
export interface Running {
  handlersEnded(): Promise<void>;
  readonly context: ApplicationContext;
  readonly durable: DurableEvents | undefined;
  readonly boss: { stop(): Promise<unknown> } | undefined;
}

/** Ends the running work within `timeout` plus `GRACE_MS`. Never rejects, as Nest would then skip the other hooks. */
export async function shutDown(
  { handlersEnded, context, durable, boss }: Running,
  timeout: number,
  logger: Logger,
): Promise<void> {
  const deadline = Date.now() + timeout;
  const left = (grace = 0): number => Math.max(deadline + grace - Date.now(), 0);
  const advice = `To wait for more than ${timeout} ms, raise the option shutdownTimeout of ListenerSupportModule.`;
  const handlers = handlersEnded();
  // A handler may be waiting for a durable listener, so fetching goes on for half of the timeout. Fetching then stops,
  // so that the durable calls still have time to end if a handler hangs.
  if (!(await endsWithin(timeout / 2, handlers)) && durable) stopFetching(durable);
  if (!(await endsWithin(left(), handlers))) logger.error(`Message handlers were still running. ${advice}`);
  await context.close({ timeout: left() }).catch((error: unknown) => {
    logFailure(logger, 'Closing the ApplicationContext', error);
    if (left() <= 1) logger.error(advice);
  });
  const stopped = boss?.stop().catch((error: unknown) => logFailure(logger, 'Stopping pg-boss', error));
  if (stopped === undefined || (await endsWithin(left(GRACE_MS), stopped))) return;
  logger.error(
    'pg-boss has not stopped in time. A worker of your own may still be running. If a connection has fallen silent, give it query_timeout and keepAlive.',
  );
}

/** Logs what has failed, with the error's stack, code and causes. */
export function logFailure(logger: Logger, subject: string, error: unknown): void {
  logger.error(`${subject} failed with ${describe(error)}`, isReference(error) ? errorText(error) : undefined);
}
