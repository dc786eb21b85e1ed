// What the templates of all database libraries have in common.
import { checkOptions } from '../../../base/index.js';
import type { Isolation } from '../../isolation.js';
import { InDoubt, RolledBack } from '../../phases/run-transaction.js';
import { transactionOf } from '../../scope/current.js';
import type { ConnectionPool } from '../../scope/transaction.js';
import { isAfterAbort, isConflict, isOutsideTransaction, isRefusedCommit } from '../../sql-errors.js';
import {
  identityOf,
  setPool,
  TransactionTemplate,
  type BeginOptions,
  type ExecuteOptions,
  type TransactionTemplateOptions,
} from '../../transaction-template.js';
import type { Database } from './drivers.js';
import { RollbackWatch } from './rollback-watch.js';
import { StatementGuard, type GuardScope } from './statement-guard.js';

/** The options of `pgTransactions` and its like. */
export type DatabaseTemplateOptions = Pick<TransactionTemplateOptions<unknown>, 'outside'>;

/** A transaction or savepoint that has begun. `commit` and `rollback` reject unless the database confirms them. */
export interface Begun<Tx> {
  readonly tx: Tx;
  commit(): Promise<unknown>;
  rollback(): Promise<unknown>;
}

/** How to use one database library, whose own object for a transaction is `Tx`. */
export interface Library<Tx extends object> {
  /** The user's object. It has one template, however often that is asked for. */
  readonly instance: object;
  readonly pool: ConnectionPool;
  /** `undefined` if the kind of database cannot be determined. */
  readonly database: Database | undefined;
  /** Commits if `work` resolves and rolls back if it rejects. A connection in doubt must not go back to its pool. */
  transaction(
    work: (tx: Tx) => Promise<void>,
    isolation: Isolation | undefined,
    onCommit: () => void,
  ): PromiseLike<unknown>;
  /** Set if `transaction` sends `CHECK` itself, to save a round trip. It then calls `onCommit` as it sends COMMIT. */
  readonly checksAtCommit?: true;
  /** Sets a savepoint through the library. Without it, the template sends plain SQL. */
  readonly savepoint?: ((tx: Tx) => Promise<Begun<Tx>>) | undefined;
  /** Runs one of the template's own statements. */
  run(tx: Tx, sql: string): PromiseLike<unknown>;
  /** Runs PostgreSQL's own form of a statement, with `$1`, on what the work gets. Gives the rows, or `{ rows }`. */
  query(tx: Tx, text: string, values: unknown[]): PromiseLike<unknown>;
  /** What the work gets: `tx`, with each statement going through the guard. */
  guarded(tx: Tx, guard: StatementGuard): Tx;
}

/**
 * PostgreSQL answers COMMIT without an error after the work has swallowed an SQL error, or has sent its own ROLLBACK.
 * This statement fails in both cases.
 */
export const CHECK = 'savepoint listener_support_check';

/** What is known of a transaction whose work has failed. */
interface Ending {
  /** Set if a statement of the work, such as a COMMIT, has ended the transaction. */
  readonly mayHaveCommitted?: boolean;
  /** The database's error that has ended the transaction. */
  readonly endedBy?: unknown;
}

let savepoints = 0;
const libraries = new WeakMap<object, Pick<Library<object>, 'database' | 'query'>>();
const made = new WeakMap<object, DatabaseTemplateOptions & { template: unknown }>();

/** The database of a library's template, if that is known. */
export function databaseOf(template: unknown): Database | undefined {
  return libraries.get(identityOf(template))?.database;
}

/** For a library's template on PostgreSQL: how to run plain statements in one of its transactions. */
export function statementsOf(
  template: unknown,
): ((tx: unknown) => { executeSql(text: string, values?: unknown[]): Promise<{ rows: unknown[] }> }) | undefined {
  const library = libraries.get(identityOf(template));
  if (library === undefined) return undefined;
  return (tx) => ({
    async executeSql(text, values = []) {
      const result = await library.query(tx as object, text, values);
      return Array.isArray(result) ? { rows: result } : (result as { rows: unknown[] });
    },
  });
}

/** Whether the template is a library's, for none of those instances. Of a template by hand, that cannot be known. */
export function isForAnother(template: unknown, instances: object[]): boolean {
  const identity = identityOf(template);
  return (
    libraries.has(identity) &&
    !instances.some((each) => made.has(each) && identityOf(made.get(each)!.template) === identity)
  );
}

/** The instance's one template. `T` is the user's type for a transaction, and `Tx` is our type for the same object. */
export function libraryTemplate<T, Tx extends object>(
  library: Library<Tx>,
  options: DatabaseTemplateOptions,
): TransactionTemplate<T> {
  checkOptions(options, { outside: 'function' });
  const { instance } = library;
  const { outside } = options;
  const first = made.get(instance) ?? { outside, template: newTemplate(library, options) };
  made.set(instance, first);
  if (first.outside === outside) return first.template as TransactionTemplate<T>;
  throw new TypeError('This database already has a template with other options. Make one template, and share it.');
}

function newTemplate<T, Tx extends object>(
  library: Library<Tx>,
  { outside }: DatabaseTemplateOptions,
): TransactionTemplate<T> {
  const { database } = library;
  const needsWatch = database === 'MySQL' || database === 'SQLite';
  const behind = new WeakMap<object, { tx: Tx; guard: StatementGuard }>();
  const scope: GuardScope = {
    current: () => behind.get(transactionOf(identityOf(template))?.joinable?.tx as object)?.guard,
    aroundUndone() {
      let part = transactionOf(identityOf(template));
      while (part?.outcome === 'rolled back' && part.parent?.joinable === undefined) part = part.parent;
      return part?.outcome === 'rolled back' ? behind.get(part.parent!.joinable!.tx as object)?.guard : undefined;
    },
    nest: (work) => template.execute(work as (tx: T) => never, { propagation: 'NESTED' }),
  };

  function runGuarded(tx: Tx, guard: StatementGuard, work: (tx: T) => Promise<unknown>): Promise<void> {
    const guarded = library.guarded(tx, guard);
    behind.set(guarded, { tx, guard });
    return guard.admit(() => work(guarded as unknown as T));
  }

  /** Asks the database what has become of the transaction whose work has failed. */
  async function inquire(tx: Tx, { watch, abortingError }: StatementGuard): Promise<Ending> {
    if (watch) return { mayHaveCommitted: await watch.mayHaveCommitted(), endedBy: watch.rollback };
    return library.run(tx, CHECK).then(
      // A rollback to a savepoint has undone any abort.
      () => ({}),
      (error) => ({
        mayHaveCommitted: isOutsideTransaction(error),
        endedBy: isConflict(abortingError) ? abortingError : undefined,
      }),
    );
  }

  async function begin(work: (tx: T) => Promise<unknown>, { isolation }: BeginOptions = {}): Promise<void> {
    // Every transaction of SQLite is serializable, which meets each level.
    if (database === 'SQLite') isolation = undefined;
    let guard: StatementGuard | undefined;
    let working: Promise<void> | undefined;
    let commitSent = false;
    let ending: Ending = {};
    let isLost = false;
    const onCommit = (): void => void (commitSent = true);
    const workAndCheck = async (tx: Tx): Promise<void> => {
      const watch = needsWatch ? new RollbackWatch(database, (sql) => library.run(tx, sql)) : undefined;
      guard = new StatementGuard(scope, watch);
      if (watch) await watch.begin();
      try {
        await runGuarded(tx, guard, work);
      } catch (error) {
        if (!isLost) ending = await inquire(tx, guard);
        throw error;
      }
      if (library.checksAtCommit) return;
      await library.run(tx, CHECK);
      onCommit();
    };
    try {
      await library.transaction((tx) => (working = workAndCheck(tx)), isolation, onCommit);
    } catch (thrown) {
      // postgres.js rejects as soon as its connection is lost, while the work goes on.
      isLost = true;
      guard?.abort('its connection was lost', thrown);
      // Some libraries throw the error of a failed rollback, and so hide the work's error that caused the rollback.
      const error = await Promise.resolve(working).then(
        () => thrown,
        (reason: unknown) => reason,
      );
      if (ending.mayHaveCommitted) throw new InDoubt(error);
      if (isOutsideTransaction(error))
        throw new Error(
          'The work has ended its transaction with SQL of its own. Return to commit, or throw to roll back.',
          // eslint-disable-next-line preserve-caught-error -- `thrown` may be a failed rollback's error, which hides this one.
          { cause: error },
        );
      const isCertain = !commitSent || isRefusedCommit(error);
      throw isCertain ? new RolledBack(error, isAfterAbort(error) ? guard?.abortingError : ending.endedBy) : error;
    }
  }

  async function savepoint(outer: T, work: (tx: T) => Promise<unknown>): Promise<void> {
    const { tx, guard } = behind.get(outer as object)!;
    let isUndone = false;
    await guard.withSavepoint(
      () => library.savepoint?.(tx) ?? sqlSavepoint(tx, library.run),
      (begun, part) =>
        complete(
          {
            tx: begun.tx,
            // Once the transaction has ended, its connection may be somebody else's.
            commit: () => (guard.hasEnded ? Promise.reject(guard.refusal) : begun.commit()),
            async rollback() {
              if (guard.hasEnded || guard.watch?.rollback) return;
              await begun.rollback();
              isUndone = true;
            },
          },
          (inner) => runGuarded(inner, part, work),
          (error) => guard.abort('a savepoint in it could not be rolled back', error),
        ).catch((error: unknown) => Promise.reject(isUndone ? error : new InDoubt(error))),
    );
  }

  const template: TransactionTemplate<T> = new GuardedTemplate<T>(scope, begin, { savepoint, outside });
  libraries.set(identityOf(template), library);
  setPool(template, library.pool);
  return template;
}

/** Shows each guard the async context of its work. */
class GuardedTemplate<T> extends TransactionTemplate<T> {
  constructor(
    private readonly scope: GuardScope,
    begin: (work: (tx: T) => Promise<unknown>) => Promise<void>,
    options: TransactionTemplateOptions<T>,
  ) {
    super(begin, options);
  }

  override execute<R>(work: (tx: T) => R | PromiseLike<R>, options?: ExecuteOptions): Promise<R> {
    const note = (): void => this.scope.current()?.noteContext();
    // The work of a durable listener does not begin here.
    note();
    return super.execute(typeof work === 'function' ? (tx) => (note(), work(tx)) : work, options);
  }
}

/** Runs the work, and commits or rolls back. It rejects with the first failure. */
export async function complete<Tx>(
  begun: Begun<Tx>,
  work: (tx: Tx) => Promise<void>,
  onFailedRollback: (error: unknown) => unknown,
): Promise<void> {
  try {
    await work(begun.tx);
    await begun.commit();
  } catch (error) {
    await begun.rollback().catch(onFailedRollback);
    throw error;
  }
}

/** Sets a savepoint with plain SQL. */
export async function sqlSavepoint<Tx extends object>(tx: Tx, runOn: Library<Tx>['run']): Promise<Begun<Tx>> {
  const name = `savepoint listener_support_${++savepoints}`;
  const run = async (sql: string): Promise<unknown> => runOn(tx, sql);
  await run(name);
  const release = (): Promise<unknown> => run(`release ${name}`);
  return { tx, commit: release, rollback: () => run(`rollback to ${name}`).then(release) };
}
