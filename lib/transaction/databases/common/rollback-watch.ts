import { Turns } from '../../scope/waiting.js';
import { codesOf, mySqlNumbersOf } from '../../sql-errors.js';
import { UnexpectedRollbackException } from '../../unexpected-rollback-exception.js';

/** Runs one of the template's own statements. */
type Run = (sql: string) => PromiseLike<unknown>;

/** Tells whether the transaction has been rolled back, after that error or, if there is none, after a ROLLBACK or a stream. */
type Probe = (run: Run, error: unknown) => Promise<boolean>;

const TRANSACTION_IN_PROGRESS = '1568';

const PROBES: Record<'MySQL' | 'SQLite', Probe> = {
  async MySQL(run, error) {
    const codes = codesOf(error).filter((code) => code.startsWith('ER_'));
    if (codes.includes('ER_LOCK_DEADLOCK')) return true;
    // Any other answer of the server fails only its own statement.
    if (codes.length > 0 && !codes.some((code) => /LOCK|CHECKREAD/.test(code))) return false;
    // This overflows without `autocommit`. The last probe is kept for that case, as it logs an error when all is well.
    const hasAutocommit = await run('select exp(if(@@autocommit, 0, 1000))').then(
      () => true,
      () => false,
    );
    if (hasAutocommit) {
      // Outside a transaction, a savepoint is gone at once.
      await run('savepoint listener_support_probe');
      await run('release savepoint listener_support_probe');
      return false;
    }
    // The server refuses this inside a transaction. Else the library's ROLLBACK takes it back.
    return run('set transaction read only').then(
      () => true,
      (refusal) => !mySqlNumbersOf(refusal).includes(TRANSACTION_IN_PROGRESS),
    );
  },
  // If this BEGIN succeeds, the library's ROLLBACK also finds a transaction to end.
  SQLite: async (run) =>
    run('begin').then(
      () => true,
      (error) => !String(error).includes('within a transaction'),
    ),
};

/**
 * MySQL and SQLite roll the whole transaction back at some errors, such as a deadlock, and then run the later statements
 * without it. So the statements of a transaction take turns here, and after a failure the next one first asks what has happened.
 */
export class RollbackWatch {
  /** Set once the transaction is known to be gone. */
  rollback: UnexpectedRollbackException | undefined = undefined;
  private readonly turns = new Turns();
  private readonly doubts = new Set<unknown>();
  private readonly cursors: { readonly errored?: unknown }[] = [];

  constructor(
    private readonly database: keyof typeof PROBES,
    private readonly runOwn: Run,
  ) {}

  /** Runs a statement in its turn, unless the transaction is gone by then. */
  run<R>(statement: () => PromiseLike<R>): Promise<R> {
    return this.turns.take(async () => {
      await this.resolveDoubts();
      if (this.rollback) throw this.rollback;
      try {
        return await statement();
      } catch (error) {
        this.failed(error);
        throw error;
      }
    });
  }

  /** To be told of a failure that `run` does not get to see. */
  failed(error: unknown): void {
    this.doubts.add(error);
  }

  /** To be told the text of each statement as it is sent. */
  sending(sql: unknown): void {
    if (typeof sql === 'string' && /^\s*rollback\b(?!.*\bto\b)/is.test(sql)) this.doubts.add(undefined);
  }

  /** To be told of each stream, which takes no turn. The driver makes the next probe wait for its end. */
  follow(cursor: { readonly errored?: unknown }): void {
    this.cursors.push(cursor);
  }

  /** Resolves when `rollback` tells of all statements so far. */
  settled(): Promise<void> {
    return this.turns.take(() => this.resolveDoubts());
  }

  private async resolveDoubts(): Promise<void> {
    const cursors = this.cursors.splice(0);
    if (cursors.length > 0) this.doubts.add(undefined);
    const doubts = [...this.doubts];
    this.doubts.clear();
    for (const doubt of doubts) {
      if (this.rollback || !(await PROBES[this.database](this.runOwn, doubt).catch(() => true))) continue;
      const cause = doubt ?? [...cursors, ...this.cursors].find(({ errored }) => errored)?.errored;
      this.rollback = new UnexpectedRollbackException(
        'The database has rolled the whole transaction back, so its tx runs no more statements. Let the error through.',
        { cause },
      );
    }
  }
}
