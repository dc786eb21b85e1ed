import { printError, refuse } from '../../../core/extension.js';
import type { Isolation } from '../../isolation.js';
import type { TransactionTemplate } from '../../transaction-template.js';
import { checkDriver, type Database } from '../common/drivers.js';
import { CHECK, complete, libraryTemplate, type DatabaseTemplateOptions } from '../common/library-template.js';
import { shield } from '../common/pg-pool.js';
import { checkPrivateParts } from '../common/private-parts.js';
import { reservedMethod, type Cursor, type QueryObject, type StatementGuard } from '../common/statement-guard.js';
import { followCallsOf, type Manager } from './own-transactions.js';
import { SharedRunner } from './shared-runner.js';

interface Connection {
  /** Of better-sqlite3. */
  readonly inTransaction?: boolean;
  end?(): unknown;
  destroy?(): unknown;
}

interface QueryRunner {
  manager: Tx;
  /** Calls entity subscribers, and gives them its runner. */
  broadcaster: object;
  /** What the program passes to its subscribers. */
  data: unknown;
  /** 1 in a transaction, and one more for each savepoint that TypeORM has set in it. */
  readonly transactionDepth: number;
  readonly isTransactionActive: boolean;
  connect(): Promise<Connection>;
  release(): Promise<void>;
  startTransaction(isolation?: string): Promise<void>;
  commitTransaction(): Promise<void>;
  rollbackTransaction(): Promise<void>;
  query(...args: unknown[]): Promise<unknown>;
  stream(...args: unknown[]): Promise<Cursor & QueryObject>;
}

interface Tx {
  readonly queryRunner: QueryRunner;
}

interface DataSource {
  readonly options?: { readonly type: string };
  /** `master` is the pool of pg, and `mysql` the package that is in use. */
  readonly driver?: { readonly master?: unknown; readonly mysql?: { createPoolPromise?: unknown } };
  readonly manager?: Manager;
  createQueryRunner(): QueryRunner;
  createEntityManager(runner: QueryRunner): Tx;
}

/** The database and the driver of each `type`. */
const TYPES: Record<string, [Database, string?]> = {
  postgres: ['PostgreSQL', 'pg'],
  cockroachdb: ['PostgreSQL'],
  'aurora-postgres': ['PostgreSQL'],
  mysql: ['MySQL', 'mysql2'],
  mariadb: ['MySQL', 'mysql2'],
  'better-sqlite3': ['SQLite', 'better-sqlite3'],
  sqlite: ['SQLite'],
  sqljs: ['SQLite'],
};

/** A template for a `DataSource` of TypeORM. Its `tx` is an `EntityManager`. */
export function typeOrmTransactions<T>(
  dataSource: { readonly manager: T; createQueryRunner(): unknown },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  if (typeof dataSource?.createQueryRunner !== 'function') refuse('a DataSource of TypeORM', dataSource);
  const source = dataSource as unknown as DataSource;
  checkPrivateParts('TypeORM', 'instance', source);
  const type = source.options?.type;
  const [database, driver = type] = type === undefined ? [] : (TYPES[type] ?? (['other'] as const));
  const mysql = source.driver?.mysql;
  checkDriver('TypeORM', mysql && !mysql.createPoolPromise ? 'mysql' : driver);
  if (database === 'SQLite' && source.manager) followCallsOf(source, source.manager);

  const template: TransactionTemplate<T> = libraryTemplate<T, Tx>(
    {
      database,
      async transaction(work, isolation, onCommit) {
        shield(source.driver?.master);
        const runner = source.createQueryRunner();
        checkPrivateParts('TypeORM', 'runner', runner);
        if (database !== 'SQLite') return transaction(runner, work, isolation, onCommit);
        if (template.current !== undefined) {
          throw new Error('REQUIRES_NEW needs a second connection, and TypeORM has only one on SQLite. Use NESTED.');
        }
        // Every transaction of SQLite is serializable, which meets each level.
        const run = (watched: typeof work): Promise<void> => transaction(runner, watched, undefined, onCommit);
        return SharedRunner.of(runner, source).inTurn(run, work);
      },
      checksAtCommit: true,
      run: (tx, sql) => SharedRunner.ownQuery(tx.queryRunner)(sql),
      guarded(tx, guard) {
        const runner = guardedRunner(tx.queryRunner, guard);
        runner.manager = source.createEntityManager(runner);
        return runner.manager;
      },
    },
    options,
  );
  return template;
}

async function transaction(
  runner: QueryRunner,
  work: (tx: Tx) => Promise<void>,
  isolation: Isolation | undefined,
  onCommit: () => void,
): Promise<void> {
  try {
    const connection = await runner.connect();
    await complete(
      {
        tx: runner.manager,
        commit: () => commit(runner, onCommit),
        rollback: () => end(runner, 'rollbackTransaction'),
      },
      (tx) => runner.startTransaction(isolation).then(() => work(tx)),
      () => giveUp(runner, connection),
    );
  } finally {
    await runner.release();
  }
}

function end(runner: QueryRunner, how: 'commitTransaction' | 'rollbackTransaction'): Promise<void> {
  return SharedRunner.ownCall(runner, () => runner[how]());
}

/** Cleans up after a failed rollback. mysql2's pool drops a destroyed connection, and pg's pool an ended one. */
async function giveUp(runner: QueryRunner, connection: Connection): Promise<void> {
  if (!SharedRunner.isShared(runner)) return void (connection.destroy ?? connection.end)?.call(connection);
  // SQLite has only this connection. The ROLLBACK fails if SQLite has already rolled back, as on a full disk.
  await runner.query('ROLLBACK').catch(() => {});
  if (!connection.inTransaction) Object.assign(runner, { isTransactionActive: false, transactionDepth: 0 });
}

/**
 * TypeORM calls entity subscribers before and after the COMMIT. `CHECK` must follow the subscribers that run before. A
 * subscriber that fails afterwards cannot undo the commit, so its error is only printed.
 */
async function commit(runner: QueryRunner, onCommit: () => void): Promise<void> {
  if (runner.transactionDepth > 1 && SharedRunner.isShared(runner)) return release(runner);
  const { query } = runner;
  let committed = false;
  runner.query = async (sql, ...rest) => {
    if (sql !== 'COMMIT') return query.call(runner, sql, ...rest);
    runner.query = query;
    await query.call(runner, CHECK);
    onCommit();
    const result = await query.call(runner, sql, ...rest);
    committed = true;
    return result;
  };
  try {
    await end(runner, 'commitTransaction');
  } catch (error) {
    if (committed) return printError(error);
    runner.query = query;
    throw error;
  }
}

/** Releases the savepoint of an `execute` that joined a transaction. A later subscriber's error is only printed. */
async function release(runner: QueryRunner): Promise<void> {
  const { transactionDepth } = runner;
  await end(runner, 'commitTransaction').catch((error: unknown) => {
    if (runner.transactionDepth >= transactionDepth) throw error;
    printError(error);
  });
}

/** The view inherits from the runner, so a savepoint that the work leaves open changes only the view's depth. */
function guardedRunner(runner: QueryRunner, guard: StatementGuard): QueryRunner {
  const view: QueryRunner = Object.create(runner, {
    data: { get: () => runner.data, set: (data) => void (runner.data = data) },
  });
  const Broadcaster = runner.broadcaster.constructor as new (runner: QueryRunner) => object;
  view.broadcaster = new Broadcaster(view);
  const isInOwnSavepoint = (): boolean => view.transactionDepth > runner.transactionDepth;
  view.query = (...args) => guard.run(() => SharedRunner.ownQuery(runner)(...args), args[0]);
  view.stream = (...args) =>
    guard.run(() => runner.stream(...args).then((stream) => guard.closeOnFailure(guard.follow(stream))));
  view.release = reservedMethod('release');
  view.commitTransaction = async () =>
    isInOwnSavepoint() ? runner.commitTransaction.call(view) : reservedMethod('commitTransaction')();
  view.rollbackTransaction = async () =>
    isInOwnSavepoint() ? runner.rollbackTransaction.call(view) : guard.abort('its work called rollbackTransaction()');
  return view;
}
