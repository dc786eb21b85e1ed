type Scope = <T>(task: () => T) => T;

let scope: Scope = (task) => task();

/** Runs a listener that is no part of its publisher's work, as an async one. */
export function inTaskScope<T>(task: () => T): T {
  return scope(task);
}

/** For /transaction: a task has the async context of its publish, but must not be inside that one's transaction. */
export function setTaskScope(next: Scope): void {
  scope = next;
}
