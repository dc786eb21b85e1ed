import { refuse } from '../../core/check/index.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { libraryTemplate, type DatabaseTemplateOptions } from './library-template.js';
import type { StatementGuard } from './statement-guard.js';

interface ConnectionProvider {
  provideConnection(...args: unknown[]): Promise<unknown>;
}

interface Tx {
  readonly introspection: unknown;
  executeQuery(compiled: object): Promise<unknown>;
  getExecutor(): ConnectionProvider & { withConnectionProvider(provider: ConnectionProvider): unknown };
}

interface Builder {
  setIsolationLevel(level: string): Builder;
  execute(work: (tx: Tx) => Promise<void>): Promise<unknown>;
}

/**
 * A template for a `Kysely`. Its `tx` is a `Transaction<DB>`. Kysely hides its connections, so a lost one ends the process
 * unless its pool has `pool.on('connect', (client) => client.on('error', () => {}))`.
 */
export function kyselyTransactions<T>(
  db: { transaction(): { execute(work: (tx: T) => Promise<unknown>): Promise<unknown> } },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  if ((db as { isTransaction?: boolean })?.isTransaction !== false) refuse('a Kysely that is no transaction', db);
  return libraryTemplate<T, Tx>(
    {
      transaction(work, isolation) {
        const builder = db.transaction() as unknown as Builder;
        return (isolation ? builder.setIsolationLevel(isolation.toLowerCase()) : builder).execute(work);
      },
      run: (tx, sql) =>
        tx.executeQuery({
          sql,
          parameters: [],
          query: { kind: 'RawNode', sqlFragments: [sql], parameters: [] },
          queryId: { queryId: 'listener-support' },
        }),
      guarded,
    },
    options,
  );
}

/** Every statement asks its executor for the connection, also one of a builder that `withSchema` or a plugin has derived. */
function guarded(tx: Tx, guard: StatementGuard): Tx {
  const executor = tx.getExecutor();
  const Transaction = tx.constructor as new (props: object) => Tx;
  return new Transaction({
    executor: executor.withConnectionProvider({
      provideConnection: (...args) => guard.run(() => executor.provideConnection(...args)),
    }),
    dialect: { createIntrospector: () => tx.introspection },
    // The constructor insists on these, but a transaction uses neither.
    config: {},
    driver: {},
  });
}
