/** The transaction rolls back though the work did not throw, as when a joined `execute` fails. See `cause`. */
export class UnexpectedRollbackException extends Error {
  override readonly name: string = 'UnexpectedRollbackException';
}
