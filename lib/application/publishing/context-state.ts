import { printError } from '../../core/base/host.js';
import type { ExceptionHandler } from '../../core/errors/exception-handler.js';
import type { ApplicationEvent } from '../application-event.js';
import type { SubscriberRegistry } from '../routing/subscriber-registry.js';
import { BatchExecutor } from '../scheduling/batch-executor.js';
import type { PendingCalls, Room } from '../scheduling/pending-calls.js';
import type { TaskExecutor } from '../task-executor.js';

/** The state of one `ApplicationContext`. */
export interface ContextState {
  /** See `Unobserved`. */
  readonly [Symbol.toStringTag]: string;
  readonly parent: ContextState | undefined;
  readonly subscribers: SubscriberRegistry;
  readonly calls: PendingCalls;
  readonly handler: ExceptionHandler;
  readonly asyncHandler: ExceptionHandler;
  readonly executor: TaskExecutor;
  readonly asyncByDefault: boolean;
  readonly queueNested: boolean;
  /** The room of the publishes that are queued. */
  readonly queuedRoom: Room[];
  /** Are told of each event that is published here or in a descendant, before anything can refuse it. They may throw. */
  readonly onPublish: ((event: ApplicationEvent) => void)[];
  /** Set when `close()` begins; resolves when the context is closed. */
  closing: Promise<void> | undefined;
  closed: boolean;
}

/** Calls back when the context is idle. Calls that were stranded on fake timers get real ones, or it would never be. */
export function onIdle({ executor, calls }: ContextState, callback: () => void): void {
  if (executor instanceof BatchExecutor) executor.wake();
  calls.onIdle(callback);
}

/** Hands a failure that no caller can catch to the `asyncExceptionHandler`, and prints what that throws. */
export async function reportUncaught(
  { asyncHandler }: ContextState,
  error: unknown,
  failure: Parameters<ExceptionHandler>[1],
): Promise<void> {
  try {
    await asyncHandler(error, failure);
  } catch (thrown) {
    printError(thrown);
  }
}
