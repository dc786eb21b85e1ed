import { UnderWay } from '../scope/waiting.js';
import { UnexpectedRollbackException } from '../unexpected-rollback-exception.js';

/** A stream or a cursor. */
export interface Cursor {
  destroy?(): unknown;
  close?(): unknown;
}

/** Lets the statements of one transaction or savepoint through for as long as its work runs. */
export class StatementGuard {
  private readonly running = new UnderWay();
  private readonly cursors: Cursor[] = [];
  private ended = false;
  private rollback: UnexpectedRollbackException | undefined = undefined;

  /** Why a statement may not run now, if it may not. */
  get refusal(): Error | undefined {
    if (!this.ended) return this.rollback;
    return new Error(
      'The work of this transaction has ended, so its tx runs no more statements. Await them in the work.',
    );
  }

  /** Runs a statement, or rejects. */
  run<R>(statement: () => PromiseLike<R>): Promise<R> {
    const { refusal } = this;
    return refusal ? Promise.reject(refusal) : this.running.track(Promise.resolve(statement()));
  }

  /** A cursor that failed work leaves open would keep the connection, and the rollback would wait for ever. */
  closeOnFailure<C extends Cursor>(cursor: C): C {
    this.cursors.push(cursor);
    return cursor;
  }

  /** Refuses all further statements, and sees that the work counts as failed. */
  abort(reason: string, cause?: unknown): void {
    this.rollback ??= new UnexpectedRollbackException(`The transaction rolls back, as ${reason}.`, { cause });
  }

  /** Runs the work. Once this settles, none of its statements is running, and none will. */
  async admit(work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
    } catch (error) {
      for (const cursor of this.cursors) void (cursor.destroy ? cursor.destroy() : cursor.close?.());
      throw error;
    } finally {
      this.ended = true;
      await this.running.settled();
    }
    if (this.rollback) throw this.rollback;
  }
}

/** Stands in for a method of `tx` that would take the transaction or its connection from the template. */
export function reservedMethod(name: string): () => never {
  return () => {
    throw new TypeError(`The work must not call ${name}(). Return to commit, or throw to roll back.`);
  };
}
