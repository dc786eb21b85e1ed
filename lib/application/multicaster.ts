import type { ExceptionHandler } from '../core/exception-handler.js';
import { BatchExecutor } from './batch-executor.js';
import type { Router } from './router.js';
import type { TaskExecutor } from './task-executor.js';
import type { Workload } from './workload.js';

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
