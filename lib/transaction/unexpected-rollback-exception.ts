/** The work ended normally, but a part that had joined its transaction failed. `cause` is that failure. */
export class UnexpectedRollbackException extends Error {
  override readonly name: string = 'UnexpectedRollbackException';
}
