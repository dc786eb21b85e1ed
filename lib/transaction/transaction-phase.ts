/**
 * When a transactional listener is called. An error that is only reported goes to the context's `exceptionHandler`, and
 * what that throws goes to its `asyncExceptionHandler`.
 */
export const TransactionPhase = Object.freeze({
  /** After the work, inside the transaction. An error is thrown on: the transaction rolls back, and `execute` rejects. */
  BEFORE_COMMIT: 'BEFORE_COMMIT',
  /** Once the transaction has committed. An error is only reported, and `execute` still resolves. */
  AFTER_COMMIT: 'AFTER_COMMIT',
  /**
   * Once the transaction has rolled back, because the work has failed or the database has refused the commit. An error
   * is only reported, and `execute` keeps its outcome.
   */
  AFTER_ROLLBACK: 'AFTER_ROLLBACK',
  /**
   * After a commit or a rollback. If the outcome is unknown, as when a COMMIT gets no answer, only this follows. An
   * error is only reported, and `execute` keeps its outcome.
   */
  AFTER_COMPLETION: 'AFTER_COMPLETION',
} as const);

/** The name of a phase. */
export type TransactionPhase = keyof typeof TransactionPhase;
