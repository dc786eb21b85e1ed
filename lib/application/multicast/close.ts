import { afterTimeout, checkOptions, refuse } from '../../base/index.js';
import { asThrown, throwAny } from '../../core/extension.js';
import { EventCycleError } from '../../core/index.js';
import type { ApplicationEvent } from '../application-event.js';
import type { ContextRoute, ContextState } from './context-state.js';
import { ImmediateDispatcher } from './dispatchers.js';
import type { ListenerCall } from './listener-call.js';
import { multicast, type Multicast } from './multicast.js';

const MOST_NAMED = 10;

/** The options of `close`. */
export interface CloseOptions {
  /** How many milliseconds to wait for the listeners. Default: 30,000. */
  readonly timeout?: number | undefined;
}

/** Checks the options of a `close`, and gives its timeout. */
export function timeoutOf(options: CloseOptions): number {
  checkOptions(options, { timeout: 'number' });
  const { timeout = 30_000 } = options;
  return timeout < 0 ? refuse('timeout to be 0 or more', timeout) : timeout;
}

/**
 * The error of a `close` that has run out of time.
 *
 * @param labels name the calls that were still running.
 * @param arrivals how many events came during the wait.
 */
export function timeoutError(subject: string, timeout: number, labels: string[], arrivals = 0): Error {
  const counts = new Map<string, number>();
  for (const label of labels) counts.set(label, (counts.get(label) ?? 0) + 1);
  const named = [...counts].map(([label, count]) => (count > 1 ? `${label} (${count} calls)` : label));
  if (named.length > MOST_NAMED) named.splice(MOST_NAMED, Infinity, `and ${named.length - MOST_NAMED} more`);
  const message =
    `The ${subject} closed with listeners still running after ${timeout} ms. ` +
    (arrivals > 0 ? `Events kept arriving (${arrivals} since close began). Stop their source before close(). ` : '') +
    `Raise the timeout, or make them end sooner${named.length > 0 ? `: ${named.join(', ')}` : ''}.`;
  return Object.assign(new Error(message), { name: 'TimeoutError' });
}

/** Publishes the closing event. As `close` waits for its listeners, their late failures are failures of `close`. */
class ClosingDispatcher extends ImmediateDispatcher {
  readonly failures: unknown[] = [];

  constructor(private readonly context: ContextState) {
    super();
  }

  override follow(): undefined {}

  override async reportUncaught(...args: Parameters<ImmediateDispatcher['reportUncaught']>): Promise<void> {
    if (!this.collect(args[1])) await super.reportUncaught(...args);
  }

  protected override make(call: ListenerCall): unknown {
    return call.make();
  }

  protected override resume(publish: Multicast, route: ContextRoute): void {
    try {
      super.resume(publish, route);
    } catch (error) {
      if (error instanceof EventCycleError || !this.collect(error)) throw error;
    }
  }

  /** Tells whether the failure has come in time. */
  private collect(error: unknown): boolean {
    const { closed, settings } = this.context;
    if (!closed) this.failures.push(asThrown(error, settings.exceptionHandler));
    return !closed;
  }
}

/** Publishes the closing event, waits until the context is idle or the time is up, and closes it in every case. */
export async function close(context: ContextState, event: ApplicationEvent, timeout: number): Promise<void> {
  if (context.whenClosed) return context.whenClosed;
  const dispatcher = new ClosingDispatcher(context);
  const { failures } = dispatcher;
  const timeouts: Error[] = [];
  let stopTimer: (() => void) | undefined;
  const finish = context.beginClosing(event);

  const extensions = context.extensions.map((extension) => {
    const closed = extension.close(timeout).catch((error: Error) => void timeouts.push(error));
    // No label: an extension names its unfinished calls in its own timeout error.
    context.workload.waitFor(closed);
    return closed;
  });
  try {
    void multicast(context, event, event, dispatcher);
  } catch (error) {
    failures.push(error);
  }

  const giveUp = (): void => {
    if (context.closed) return;
    const labels = context.workload.labels();
    if (labels.length > 0 || extensions.length === 0)
      timeouts.unshift(timeoutError('ApplicationContext', timeout, labels, context.arrivals));
    finish();
  };
  try {
    context.onIdle(finish);
    if (!context.closed) stopTimer = afterTimeout(timeout, giveUp);
  } catch (error) {
    // A stack overflow. After an await there is room to close all the same.
    await undefined;
    failures.push(error);
    finish();
  }

  await context.whenClosed;
  stopTimer?.();
  await Promise.all(extensions);
  for (const { release } of context.extensions) await release?.();
  // Running out of time counts as one failure, even if the context and several extensions each report it.
  const [first, ...others] = timeouts;
  for (const { message } of others) first!.message += ` ${message}`;
  throwAny(first ? [...failures, first] : failures);
}
