import { checkType, printError, refuse } from '../../base/index.js';
import type { Isolation } from '../isolation.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { checkDriver } from './common/drivers.js';
import { CHECK, complete, libraryTemplate, type DatabaseTemplateOptions } from './common/library-template.js';
import { shield } from './common/pg-pool.js';
import { checkPrivateParts } from './common/private-parts.js';
import { reservedMethod, type Cursor, type QueryObject, type StatementGuard } from './common/statement-guard.js';

interface Connection {
  end?(): unknown;
  destroy?(): unknown;
}

interface QueryRunner {
  manager: Tx;
  /** Calls entity subscribers, and gives them its runner. */
  broadcaster: object;
  /** What the program passes to its subscribers. */
  data: unknown;
  connect(): Promise<Connection>;
  release(): Promise<void>;
  startTransaction(isolation?: string): Promise<void>;
  commitTransaction(): Promise<void>;
  rollbackTransaction(): Promise<void>;
  query(...args: unknown[]): Promise<unknown>;
  stream(...args: unknown[]): Promise<Cursor & QueryObject>;
}

interface Tx {
  query(text: string, values: unknown[]): Promise<unknown>;
  readonly queryRunner: QueryRunner;
  transaction(...args: unknown[]): Promise<unknown>;
}

interface DataSource {
  readonly options: { readonly type: string };
  readonly driver: {
    /** The pool of pg, once the data source is initialized. */
    readonly master?: { readonly options: { readonly max: number } };
    /** The pool of mysql2, unless there are replicas. A limit of 0 means none. */
    readonly pool?: { readonly config: { readonly connectionLimit: number } };
  };
  createQueryRunner(): QueryRunner;
  createEntityManager(runner: QueryRunner): Tx;
}

/** The driver of each `type` that is not named after its driver. */
const DRIVERS: Record<string, string> = { postgres: 'pg', mysql: 'mysql2', mariadb: 'mysql2' };

/** A template for a `DataSource` of TypeORM. Its `tx` is an `EntityManager`. */
export function typeOrmTransactions<T>(
  dataSource: { readonly manager: T; createQueryRunner(): unknown },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  if (typeof dataSource?.createQueryRunner !== 'function') refuse('a DataSource of TypeORM', dataSource);
  const source = dataSource as unknown as DataSource;
  checkPrivateParts('TypeORM', 'instance', source);
  const driver = DRIVERS[source.options.type] ?? source.options.type;
  checkDriver('TypeORM', driver);

  return libraryTemplate<T, Tx>(
    {
      instance: source,
      pool: {
        key: source,
        size: () => source.driver.master?.options.max ?? (source.driver.pool?.config.connectionLimit || undefined),
      },
      database: driver === 'pg' ? 'PostgreSQL' : 'MySQL',
      async transaction(work, isolation, onCommit) {
        shield(source.driver.master);
        const runner = source.createQueryRunner();
        checkPrivateParts('TypeORM', 'runner', runner);
        return transaction(runner, work, isolation, onCommit);
      },
      checksAtCommit: true,
      query: (tx, text, values) => tx.query(text, values),
      run: (tx, sql) => tx.queryRunner.query(sql),
      guarded(tx, guard) {
        const runner = guardedRunner(tx.queryRunner, guard);
        runner.manager = source.createEntityManager(runner);
        // An isolation may come first. TypeORM applies none to a savepoint either.
        runner.manager.transaction = async (first, second) => {
          const work = typeof first === 'string' ? second : first;
          checkType(work, 'function', 'the callback of tx.transaction');
          return guard.nested(work as (tx: Tx) => unknown);
        };
        return runner.manager;
      },
    },
    options,
  );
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
        rollback: () => runner.rollbackTransaction(),
      },
      (tx) => runner.startTransaction(isolation).then(() => work(tx)),
      // mysql2's pool drops a destroyed connection, and pg's pool an ended one.
      () => void (connection.destroy ?? connection.end)?.call(connection),
    );
  } finally {
    await runner.release();
  }
}

/**
 * TypeORM calls entity subscribers before and after the COMMIT. `CHECK` must follow the subscribers that run before. A
 * subscriber that fails afterwards cannot undo the commit, so its error is only printed.
 */
async function commit(runner: QueryRunner, onCommit: () => void): Promise<void> {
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
    await runner.commitTransaction();
  } catch (error) {
    if (committed) return printError(error);
    runner.query = query;
    throw error;
  }
}

/** The runner as the work sees it. `save` and its like find its transaction active, and so begin none. */
function guardedRunner(runner: QueryRunner, guard: StatementGuard): QueryRunner {
  // With the runner as its prototype, each view would have a new shape, and V8 would slow all of TypeORM's accesses.
  const view = new Proxy<QueryRunner>(Object.create(Object.getPrototypeOf(runner)), {
    has: (own, key) => key in own || key in runner,
    get: (own, key, self) => Reflect.get(Object.hasOwn(own, key) ? own : runner, key, self),
    set: (own, key, value) => Reflect.set(key === 'data' ? runner : own, key, value),
  });
  const Broadcaster = runner.broadcaster.constructor as new (runner: QueryRunner) => object;
  view.broadcaster = new Broadcaster(view);
  view.query = (...args) => guard.run(() => runner.query(...args), args[0]);
  view.stream = (...args) =>
    guard.run(() => runner.stream(...args).then((stream) => guard.closeOnFailure(guard.follow(stream))));
  view.release = reservedMethod('release');
  view.startTransaction = async () => {
    throw new TypeError(
      'The work must not call startTransaction(), as the events of that savepoint would outlive its rollback. ' +
        'Write tx.transaction(async (part) => …).',
    );
  };
  view.commitTransaction = async () => reservedMethod('commitTransaction')();
  view.rollbackTransaction = async () => guard.abort('its work called rollbackTransaction()');
  return view;
}
