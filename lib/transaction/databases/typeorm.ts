import { printError } from '../../core/base/host.js';
import { refuse } from '../../core/check/index.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { CHECK, complete, libraryTemplate, type DatabaseTemplateOptions } from './library-template.js';
import { reservedMethod, type Cursor, type StatementGuard } from './statement-guard.js';

interface QueryRunner {
  manager: Tx;
  /** Calls entity subscribers, and gives them its runner. */
  broadcaster: object;
  /** What the program passes to its subscribers. */
  data: unknown;
  /** 1 in a transaction, and one more for each savepoint that TypeORM has set in it. */
  readonly transactionDepth: number;
  connect(): Promise<{ end?(): unknown }>;
  release(): Promise<void>;
  startTransaction(isolation?: string): Promise<void>;
  commitTransaction(): Promise<void>;
  rollbackTransaction(): Promise<void>;
  query(...args: unknown[]): Promise<unknown>;
  stream(...args: unknown[]): Promise<Cursor>;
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
            { tx: runner.manager, commit: () => commit(runner), rollback: () => runner.rollbackTransaction() },
            (tx) => runner.startTransaction(isolation).then(() => work(tx)),
            // The pool drops a connection that has been ended.
            () => void connection.end?.(),
          );
        } finally {
          await runner.release();
        }
      },
      checksAtCommit: true,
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

/** Subscribers run before and after the COMMIT. The check must follow the first, and the others cannot undo the commit. */
async function commit(runner: QueryRunner): Promise<void> {
  const query = runner.query.bind(runner);
  let committed = false;
  runner.query = async (sql, ...rest) => {
    if (sql !== 'COMMIT') return query(sql, ...rest);
    await query(CHECK);
    const result = await query(sql, ...rest);
    committed = true;
    return result;
  };
  await runner.commitTransaction().catch((error: unknown) => (committed ? printError(error) : Promise.reject(error)));
}

/** It inherits from the runner. So a savepoint that the work leaves open changes only its own `transactionDepth`. */
function guardedRunner(runner: QueryRunner, guard: StatementGuard): QueryRunner {
  const view: QueryRunner = Object.create(runner, {
    data: { get: () => runner.data, set: (data) => void (runner.data = data) },
  });
  const Broadcaster = runner.broadcaster.constructor as new (runner: QueryRunner) => object;
  view.broadcaster = new Broadcaster(view);
  const isInOwnSavepoint = (): boolean => view.transactionDepth > runner.transactionDepth;
  view.query = (...args) => guard.run(() => runner.query(...args));
  view.stream = (...args) => guard.run(() => runner.stream(...args).then((stream) => guard.closeOnFailure(stream)));
  view.release = reservedMethod('release');
  view.commitTransaction = async () =>
    isInOwnSavepoint() ? runner.commitTransaction.call(view) : reservedMethod('commitTransaction')();
  view.rollbackTransaction = async () =>
    isInOwnSavepoint() ? runner.rollbackTransaction.call(view) : guard.abort('its work called rollbackTransaction()');
  return view;
}
