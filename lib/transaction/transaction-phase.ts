/** When a transactional listener is called. */
export const TransactionPhase = Object.freeze({
  /** After the work, inside the transaction. A failure rolls it back. */
  BEFORE_COMMIT: 'BEFORE_COMMIT',
  /** Once the transaction has committed. */
  AFTER_COMMIT: 'AFTER_COMMIT',
  /** Once the transaction has rolled back, because the work has failed or the database has refused the commit. */
  AFTER_ROLLBACK: 'AFTER_ROLLBACK',
  /** After a commit or a rollback. If the outcome is unknown, as when a COMMIT gets no answer, only this follows. */
  AFTER_COMPLETION: 'AFTER_COMPLETION',
} as const);

/** The name of a phase. */
export type TransactionPhase = keyof typeof TransactionPhase;
