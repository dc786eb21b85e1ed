/** Runs the calls of async listeners. */
export interface TaskExecutor {
  /** Must either run the task, now or later, or throw. The task never rejects. */
  execute(task: () => Promise<void>): void;
}
