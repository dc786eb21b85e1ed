/** When a transactional listener is called. */
export const TransactionPhase = Object.freeze({
  /** After the work, inside the transaction. A failure rolls it back. */
  BEFORE_COMMIT: 'BEFORE_COMMIT',
  /** Once the transaction has committed. */
  AFTER_COMMIT: 'AFTER_COMMIT',
  /** Once the work has failed and the transaction has rolled back. */
  AFTER_ROLLBACK: 'AFTER_ROLLBACK',
  /** After either, and alone when the commit itself has failed. */
  AFTER_COMPLETION: 'AFTER_COMPLETION',
} as const);

/** The name of a phase. */
export type TransactionPhase = keyof typeof TransactionPhase;
