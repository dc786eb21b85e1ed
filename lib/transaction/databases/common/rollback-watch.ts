import { Turns } from '../../../base/index.js';
import { codesOf, mySqlNumbersOf } from '../../sql-errors.js';
import { UnexpectedRollbackException } from '../../unexpected-rollback-exception.js';

/** Runs one of the template's own statements. */
type Run = (sql: string) => PromiseLike<unknown>;

/** Asks whether the transaction has rolled back after `error`. After a ROLLBACK or a stream, `error` is `undefined`. */
type Probe = (run: Run, error: unknown) => Promise<boolean>;

const TRANSACTION_IN_PROGRESS = '1568';

/** A savepoint that is set as the transaction begins, and so is gone once anything has ended the transaction. */
const MARK = 'savepoint listener_support_begun';

/** The statements that may commit. They count only if a later rollback has taken the evidence of `MARK` away. */
const MAY_COMMIT = {
  MySQL: /^(commit|begin|start|lock|alter|rename|truncate|grant|revoke|(create|drop)(?!\s+temporary))\b/i,
  SQLite: /^(commit|end)\b/i,
};

/** A statement's text from its first word on. */
export function afterComments(sql: string): string {
  return sql.replace(/^(\s+|--.*|\/\*[^]*?\*\/)*/, '');
}

const PROBES: Record<'MySQL' | 'SQLite', Probe> = {
  async MySQL(run, error) {
    const codes = codesOf(error).filter((code) => code.startsWith('ER_'));
    if (codes.includes('ER_LOCK_DEADLOCK')) return true;
    // Any other answer of the server fails only its own statement.
    if (codes.length > 0 && !codes.some((code) => /LOCK|CHECKREAD/.test(code))) return false;
    // This overflows if `autocommit` is off. Only then is the last probe used, as it logs an error when all is well.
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
    // The server refuses this statement inside a transaction. Outside one, the library's ROLLBACK undoes its effect.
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
 * Notices when MySQL or SQLite has rolled back a whole transaction. They do so at some errors, such as a deadlock, and
 * then run later statements outside any transaction. So the watch runs a transaction's statements one at a time. After
 * a failure, it probes the database before the next statement.
 */
export class RollbackWatch {
  /** Set once the transaction is known to be gone. */
  rollback: UnexpectedRollbackException | undefined = undefined;
  private sentCommit = false;
  private readonly turns = new Turns();
  private readonly doubts = new Set<unknown>();
  private readonly cursors: { readonly errored?: unknown }[] = [];

  constructor(
    private readonly database: keyof typeof PROBES,
    private readonly runOwn: Run,
  ) {}

  /** Must be awaited before the work. */
  async begin(): Promise<void> {
    await this.runOwn(MARK);
  }

  /** Whether a statement of the failed work, such as DDL on MySQL, may have committed the transaction. */
  async mayHaveCommitted(): Promise<boolean> {
    if (this.rollback) return this.sentCommit;
    return this.runOwn(`rollback to ${MARK}`).then(
      () => false,
      (error) => this.sentCommit || codesOf(error).some((code) => /^(ER_SP_DOES_NOT_EXIST|SQLITE_ERROR)$/.test(code)),
    );
  }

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

  /** Notes a failure that did not pass through `run`. */
  failed(error: unknown): void {
    this.doubts.add(error);
  }

  /** Must be given each statement's text as it is sent, so that the watch notices a ROLLBACK by the work. */
  sending(sql: unknown): void {
    if (typeof sql !== 'string') return;
    const text = afterComments(sql);
    this.sentCommit ||= MAY_COMMIT[this.database].test(text);
    if (/^rollback\b(?!.*\bto\b)/is.test(text)) this.doubts.add(undefined);
  }

  /** Notes a stream. Streams bypass `run`, but the driver makes the next probe wait until the stream has ended. */
  follow(cursor: { readonly errored?: unknown }): void {
    this.cursors.push(cursor);
  }

  /** Resolves when `rollback` is up to date with all statements so far. */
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
