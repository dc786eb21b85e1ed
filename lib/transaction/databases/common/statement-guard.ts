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
   * @param watch the watch of the whole transaction, if the database needs one.
   * @param parent set for a savepoint, which stops with the transaction around it.
   */
  constructor(
    readonly watch: RollbackWatch | undefined,
    private readonly parent?: StatementGuard,
  ) {}

  /** The error with which a statement is refused now, or `undefined` if statements may run. */
  get refusal(): Error | undefined {
    if (!this.hasEnded) return this.rollback;
    return new Error(
      'The work of this transaction has ended, so its tx runs no more statements. Await them in the work.',
    );
  }

  /** Asks the parent too, as a `Supervisor` may end a transaction while the work of its savepoint goes on. */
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

  /** Notes the failure of a statement. Needed for a statement that does not reject through `run`. */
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

  /** Closes the cursor if the work fails. An open cursor would keep the connection, and block the rollback for ever. */
  closeOnFailure<C extends Cursor>(cursor: C): C {
    this.watch?.follow(cursor);
    if (this.failed) close(cursor);
    else this.cursors.push(cursor);
    return cursor;
  }

  /**
   * Notes the errors of a pg query object, which pg reports through `handleError`. The object cannot be closed while it
   * waits in the client's queue. So if the work has failed by its turn, the query is never started.
   */
  follow<Q extends QueryObject>(query: Q): Q {
    const { submit, handleError } = query;
    if (typeof submit !== 'function') return query;
    query.handleError = (error, ...rest) => (this.noteFailure(error), handleError?.call(query, error, ...rest));
    query.submit = (connection: unknown): unknown => (this.failed ? this.refusal : submit.call(query, connection));
    return query;
  }

  /** Yields the rows of a library's async iterator. If the work fails, closes the iterator and then calls `onClose`. */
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
    // The reader must not mistake the rows so far for the whole result.
    if (this.failed) throw this.refusal;
  }

  /** Refuses all further statements, and sees that the work counts as failed. */
  abort(reason: string, cause?: unknown): void {
    this.aborted ??= new UnexpectedRollbackException(`The transaction rolls back, as ${reason}.`, { cause });
  }

  /** Runs the work. Once the promise settles, none of the work's statements is running, and no more can start. */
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
