import { refuse } from '../../core/check/index.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { complete, libraryTemplate, type DatabaseTemplateOptions } from './library-template.js';
import { reservedMethod, StatementGuard } from './statement-guard.js';

interface QueryRunner {
  manager: Tx;
  /** 1 in a transaction, and one more for each savepoint that TypeORM has set in it. */
  readonly transactionDepth: number;
  connect(): Promise<{ end?(): unknown }>;
  release(): Promise<void>;
  startTransaction(isolation?: string): Promise<void>;
  commitTransaction(): Promise<void>;
  rollbackTransaction(): Promise<void>;
  query(...args: unknown[]): Promise<unknown>;
  stream(...args: unknown[]): Promise<unknown>;
}

interface Tx {
  readonly queryRunner: QueryRunner;
}

interface DataSource {
  createQueryRunner(): QueryRunner;
  createEntityManager(runner: QueryRunner): Tx;
}

/** A template for a `DataSource` of TypeORM. Its `tx` is an `EntityManager`. */
export function typeOrmTransactions<T>(
  dataSource: { readonly manager: T; createQueryRunner(): unknown },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  if (typeof dataSource?.createQueryRunner !== 'function') refuse('a DataSource of TypeORM', dataSource);
  const source = dataSource as unknown as DataSource;
  return libraryTemplate<T, Tx>(
    {
      async transaction(work, isolation) {
        const runner = source.createQueryRunner();
        try {
          const connection = await runner.connect();
          await complete(
            { tx: runner.manager, commit: () => runner.commitTransaction(), rollback: () => rollBack(runner) },
            (tx) => runner.startTransaction(isolation).then(() => work(tx)),
            // The pool drops a connection that has been ended.
            () => void connection.end?.(),
          );
        } finally {
          await runner.release();
        }
      },
      run: (tx, sql) => tx.queryRunner.query(sql),
      guarded(tx, guard) {
        const runner = guardedRunner(tx.queryRunner, guard);
        runner.manager = source.createEntityManager(runner);
        return runner.manager;
      },
    },
    options,
  );
}

/** An entity subscriber gets the runner itself. What it still sends must not follow the ROLLBACK, where it would be kept. */
function rollBack(runner: QueryRunner): Promise<void> {
  const query = runner.query.bind(runner);
  const guard = new StatementGuard();
  runner.query = (sql, ...rest) => {
    if (sql !== 'ROLLBACK') return guard.run(() => query(sql, ...rest));
    guard.abort('its work has failed');
    return query(sql, ...rest);
  };
  return runner.rollbackTransaction();
}

/** It inherits from the runner. So a savepoint that the work leaves open changes only its own `transactionDepth`. */
function guardedRunner(runner: QueryRunner, guard: StatementGuard): QueryRunner {
  const view: QueryRunner = Object.create(runner);
  const isInOwnSavepoint = (): boolean => view.transactionDepth > runner.transactionDepth;
  view.query = (...args) => guard.run(() => runner.query(...args));
  view.stream = (...args) => guard.run(() => runner.stream(...args));
  view.release = reservedMethod('release');
  view.commitTransaction = async () =>
    isInOwnSavepoint() ? runner.commitTransaction.call(view) : reservedMethod('commitTransaction')();
  view.rollbackTransaction = async () =>
    isInOwnSavepoint() ? runner.rollbackTransaction.call(view) : guard.abort('its work called rollbackTransaction()');
  return view;
}
