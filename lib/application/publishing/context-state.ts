import type { ExceptionHandler } from '../../core/errors/exception-handler.js';
import type { Router } from '../routing/subscriber-registry.js';
import { BatchExecutor } from '../scheduling/batch-executor.js';
import type { Workload } from '../scheduling/pending-calls.js';
import type { TaskExecutor } from '../task-executor.js';

/** The state of one `ApplicationContext`. */
export interface Multicaster {
  /** See `Unobserved`. */
  readonly [Symbol.toStringTag]: string;
  readonly parent: Multicaster | undefined;
  readonly router: Router;
  readonly workload: Workload;
  readonly handler: ExceptionHandler;
  readonly executor: TaskExecutor;
  readonly asyncByDefault: boolean;
  /** Set when `close()` begins; resolves when the context is closed. */
  closing: Promise<void> | undefined;
  closed: boolean;
}

/** Calls back when the context is idle. Calls that were stranded on fake timers get real ones, or it would never be. */
export function onIdle({ executor, workload }: Multicaster, callback: () => void): void {
  if (executor instanceof BatchExecutor) executor.wake();
  workload.onIdle(callback);
}
