import { UnderWay } from '../../../base/index.js';
import { captureContext, type CapturedContext } from '../../scope/async-context.js';
import { isAborting } from '../../sql-errors.js';
import { UnexpectedRollbackException } from '../../unexpected-rollback-exception.js';
import { afterComments, type RollbackWatch } from './rollback-watch.js';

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

/** What a guard needs of its template. */
export interface GuardScope {
  /** The guard of the template's innermost transaction or savepoint whose work the running code belongs to. */
  current(): StatementGuard | undefined;
  /** The guard of the open work around a savepoint that the running code began in, and that has rolled back. */
  aroundUndone(): StatementGuard | undefined;
  /** A `NESTED` execute. */
  nest<R>(work: (tx: never) => R | PromiseLike<R>): Promise<R>;
}

/** Lets the statements of one transaction or savepoint through for as long as its work runs. */
export class StatementGuard {
  /** On PostgreSQL, the latest error that has aborted this transaction or a savepoint in it. */
  abortingError: unknown = undefined;
  private readonly running = new UnderWay();
  private readonly cursors: Cursor[] = [];
  private ended = false;
  private failed = false;
  private aborted: UnexpectedRollbackException | undefined = undefined;
  /** The async context of the work, while it runs. */
  private context: CapturedContext | undefined = undefined;
  /** The guard in whose work this one was made: the parent, or that of a transaction which `REQUIRES_NEW` suspends. */
  private enclosing: StatementGuard | undefined;
  /** The guard of the savepoint that is being set, or is set. */
  private part: StatementGuard | undefined = undefined;

  /**
   * @param watch the watch of the whole transaction, if the database needs one.
   * @param parent set for a savepoint, which stops with the transaction around it.
   */
  constructor(
    private readonly scope: GuardScope,
    readonly watch: RollbackWatch | undefined,
    private readonly parent?: StatementGuard,
  ) {
    this.enclosing = parent ?? scope.current();
  }

  /** The error with which a statement of the running code is refused now, or `undefined` if it may run. */
  get refusal(): Error | undefined {
    const { stopped, part } = this;
    if (stopped) return stopped;
    if (this.scope.aroundUndone()?.isWithin(this, 'parent'))
      return new Error('This code belongs to a NESTED part that has rolled back. Await its statements in that part.');
    if (part === undefined || this.scope.current()?.isWithin(part.innermost, 'enclosing')) return undefined;
    return new Error(
      'A NESTED part of this transaction is running, and its rollback would undo this statement too. ' +
        'Await the part before the next statement.',
    );
  }

  /** Aborts at a `ROLLBACK TO`, after which listeners would hear the events of what it has undone. */
  refusalOfText(sql: unknown): Error | undefined {
    if (typeof sql !== 'string' || !/^rollback\s+((work|transaction)\s+)?to\b/i.test(afterComments(sql)))
      return undefined;
    this.abort('its work sent ROLLBACK TO, which undoes no event. Run that part with Propagation.NESTED');
    return this.aborted;
  }

  /** Why no statement can run any more, whichever code sends it. */
  get stopped(): Error | undefined {
    if (!this.hasEnded) return this.rollback;
    return new Error(
      'The work of this transaction has ended, so its tx runs no more statements. Await them in the work.',
    );
  }

  private get innermost(): StatementGuard {
    return this.part?.innermost ?? this;
  }

  private isWithin(other: StatementGuard, link: 'parent' | 'enclosing'): boolean {
    return this === other || this[link]?.isWithin(other, link) === true;
  }

  /** Asks the parent too, as a `Supervisor` may end a transaction while the work of its savepoint goes on. */
  get hasEnded(): boolean {
    return this.ended || this.parent?.hasEnded === true;
  }

  private get rollback(): Error | undefined {
    return this.watch?.rollback ?? this.aborted ?? this.parent?.rollback;
  }

  /** Notes the failure of a statement. Needed for a statement that does not reject through `run`. */
  noteFailure(error: unknown): void {
    if (this.watch) this.watch.failed(error);
    else if (this.parent) this.parent.noteFailure(error);
    else if (isAborting(error)) this.abortingError = error;
  }

  /** Runs a statement, or rejects. `sql` is its text, where that is known. */
  run<R>(statement: () => PromiseLike<R>, sql?: unknown): Promise<R> {
    const refusal = this.refusal ?? this.refusalOfText(sql);
    return refusal ? Promise.reject(refusal) : this.send(statement, sql);
  }

  private send<R>(statement: () => PromiseLike<R>, sql?: unknown): Promise<R> {
    const { watch } = this;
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

  /** Must be called from the work, so that `nested` can find the way back into it. */
  noteContext(): void {
    this.context ??= captureContext();
  }

  /** Runs `work` as a `NESTED` execute of this transaction, or of the part of it that the running code is in. */
  async nested<Tx, R>(work: (tx: Tx) => R | PromiseLike<R>): Promise<R> {
    if (this.stopped) throw this.stopped;
    const nest = (): Promise<R> | undefined =>
      this.scope.current()?.isWithin(this, 'parent') ? this.scope.nest(work) : undefined;
    // From a REQUIRES_NEW inside a part, a savepoint beside that part would wait for the part for ever.
    let home = this.scope.current();
    while (home && !home.isWithin(this, 'parent')) home = home.enclosing;
    const nesting = nest() ?? (home ?? this).context?.runInAsyncScope(nest);
    if (nesting) return nesting;
    throw new Error('This tx can begin a nested transaction only from its own work. Await the call in the work.');
  }

  /**
   * Sets a savepoint once the statements under way have finished, and calls `use` with the savepoint's own guard. Until
   * `use` has settled, only code inside the savepoint can run statements.
   */
  async withSavepoint<S>(
    set: () => PromiseLike<S>,
    use: (savepoint: S, guard: StatementGuard) => Promise<void>,
  ): Promise<void> {
    const part = new StatementGuard(this.scope, this.watch, this);
    this.part = part;
    try {
      await this.settled();
      if (this.stopped) throw this.stopped;
      await use(await this.send(set), part);
    } finally {
      this.part = undefined;
    }
  }

  /** Asks the parent too, as a part may use the `tx` around it. */
  private async settled(): Promise<void> {
    await this.running.settled();
    await this.parent?.settled();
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
      this.context = undefined;
      this.enclosing = undefined;
      await this.settled();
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
