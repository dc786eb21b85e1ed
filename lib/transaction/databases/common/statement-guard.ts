import { UnderWay } from '../../scope/waiting.js';
import { isAborting } from '../../sql-errors.js';
import { UnexpectedRollbackException } from '../../unexpected-rollback-exception.js';
import type { RollbackWatch } from './rollback-watch.js';

/** A stream or a cursor. */
export interface Cursor {
  readonly errored?: unknown;
  destroy?(): unknown;
  close?(): unknown;
}

/** A cursor or a stream as pg takes one. */
export interface QueryObject {
  submit?: unknown;
  handleError?(error: unknown, ...rest: unknown[]): unknown;
}

/** Lets the statements of one transaction or savepoint through for as long as its work runs. */
export class StatementGuard {
  private readonly running = new UnderWay();
  private readonly cursors: Cursor[] = [];
  private ended = false;
  private failed = false;
  private aborted: UnexpectedRollbackException | undefined = undefined;
  private lastAborting: unknown = undefined;

  /**
   * @param watch that of the whole transaction, if its database needs one.
   * @param parent set for a savepoint, which stops with the transaction around it.
   */
  constructor(
    readonly watch: RollbackWatch | undefined,
    private readonly parent?: StatementGuard,
  ) {}

  /** Why a statement may not run now, if it may not. */
  get refusal(): Error | undefined {
    if (!this.hasEnded) return this.rollback;
    return new Error(
      'The work of this transaction has ended, so its tx runs no more statements. Await them in the work.',
    );
  }

  /** A supervisor may end a transaction while the work of its savepoint goes on. */
  get hasEnded(): boolean {
    return this.ended || this.parent?.hasEnded === true;
  }

  private get rollback(): Error | undefined {
    return this.watch?.rollback ?? this.aborted ?? this.parent?.rollback;
  }

  /** On PostgreSQL, the latest error that has aborted this transaction or a savepoint in it. */
  get abortingError(): unknown {
    return this.lastAborting;
  }

  /** To be told of the failure of a statement that does not reject through `run`. */
  noteFailure(error: unknown): void {
    if (this.watch) this.watch.failed(error);
    else if (this.parent) this.parent.noteFailure(error);
    else if (isAborting(error)) this.lastAborting = error;
  }

  /** Runs a statement, or rejects. `sql` is its text, where that is known. */
  run<R>(statement: () => PromiseLike<R>, sql?: unknown): Promise<R> {
    const { refusal, watch } = this;
    if (refusal) return Promise.reject(refusal);
    if (watch === undefined) {
      const running = Promise.resolve(statement());
      running.catch((error: unknown) => this.noteFailure(error));
      return this.running.track(running);
    }
    return this.running.track(
      watch.run(() => {
        watch.sending(sql);
        return statement();
      }),
    );
  }

  /** A cursor that failed work leaves open would keep the connection, and the rollback would wait for ever. */
  closeOnFailure<C extends Cursor>(cursor: C): C {
    this.watch?.follow(cursor);
    if (this.failed) close(cursor);
    else this.cursors.push(cursor);
    return cursor;
  }

  /**
   * Follows a query object of pg, which is told of its error through `handleError`. It cannot be closed while it waits in
   * the client's queue, so after a failure of the work it never starts.
   */
  follow<Q extends QueryObject>(query: Q): Q {
    const { submit, handleError } = query;
    if (typeof submit !== 'function') return query;
    query.handleError = (error, ...rest) => (this.noteFailure(error), handleError?.call(query, error, ...rest));
    query.submit = (connection: unknown): unknown => (this.failed ? this.refusal : submit.call(query, connection));
    return query;
  }

  /** Passes on the rows of a library's async iterator, which counts as a cursor. `onClose` is told when it is given up. */
  async *iterate<R>(rows: AsyncIterator<R>, onClose?: () => void): AsyncGenerator<R> {
    const cursor = this.closeOnFailure({
      errored: undefined as unknown,
      close: () => rows.return?.().then(onClose, onClose),
    });
    try {
      if (this.refusal) throw this.refusal;
      yield* { [Symbol.asyncIterator]: () => rows };
    } catch (error) {
      cursor.errored = error;
      this.noteFailure(error);
      throw error;
    }
    // Its reader must not take the rows so far for all of them.
    if (this.failed) throw this.refusal;
  }

  /** Refuses all further statements, and sees that the work counts as failed. */
  abort(reason: string, cause?: unknown): void {
    this.aborted ??= new UnexpectedRollbackException(`The transaction rolls back, as ${reason}.`, { cause });
  }

  /** Runs the work. Once this settles, none of its statements is running, and none will. */
  async admit(work: () => Promise<unknown>): Promise<void> {
    try {
      await work();
    } catch (error) {
      this.failed = true;
      this.cursors.forEach(close);
      throw error;
    } finally {
      this.ended = true;
      await this.running.settled();
      if (this.watch) await this.watch.settled();
    }
    if (this.rollback) throw this.rollback;
  }
}

function close(cursor: Cursor): void {
  void (cursor.destroy ? cursor.destroy() : cursor.close?.());
}

/** Stands in for a method of `tx` that would take the transaction or its connection from the template. */
export function reservedMethod(name: string): () => never {
  return () => {
    throw new TypeError(`The work must not call ${name}(). Return to commit, or throw to roll back.`);
  };
}
