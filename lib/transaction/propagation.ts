/** What `execute` does inside an open transaction of the same template. Outside one, each begins a transaction. */
export const Propagation = Object.freeze({
  /** Joins the open transaction. If the work fails, the whole transaction rolls back. */
  REQUIRED: 'REQUIRED',
  /** Begins a transaction of its own, with its own outcome. */
  REQUIRES_NEW: 'REQUIRES_NEW',
  /** Runs in a savepoint, which can roll back alone. */
  NESTED: 'NESTED',
} as const);

/** The name of a propagation. */
export type Propagation = keyof typeof Propagation;
