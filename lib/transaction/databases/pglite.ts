import { refuse } from '../../base/index.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { libraryTemplate, type DatabaseTemplateOptions } from './common/library-template.js';
import type { StatementGuard } from './common/statement-guard.js';

const STATEMENTS = ['query', 'sql', 'exec', 'listen'] as const;

type Tx = Record<(typeof STATEMENTS)[number], (...args: unknown[]) => Promise<unknown>>;

/** A template for a `PGlite`. Its `tx` is PGlite's `Transaction`. */
export function pgliteTransactions<T>(
  db: { transaction(work: (tx: T) => Promise<unknown>): Promise<unknown>; exec(sql: string): Promise<unknown> },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  if (typeof db?.transaction !== 'function' || typeof db.exec !== 'function') refuse('a PGlite', db);
  return libraryTemplate<T, Tx>(
    {
      instance: db,
      pool: { key: db, size: () => 1 },
      database: 'PostgreSQL',
      transaction: (work, isolation) =>
        db.transaction(async (tx) => {
          if (isolation) await (tx as Tx).exec(`set transaction isolation level ${isolation}`);
          await work(tx as Tx);
        }),
      run: (tx, sql) => tx.exec(sql),
      query: (tx, text, values) => tx.query(text, values),
      guarded,
    },
    options,
  );
}

function guarded(tx: Tx, guard: StatementGuard): Tx {
  const view = {
    ...tx,
    rollback: async () => guard.abort('its work called rollback()'),
    get closed() {
      return guard.refusal !== undefined;
    },
  };
  for (const name of STATEMENTS) view[name] = (...args) => guard.run(() => tx[name](...args), args[0]);
  return view;
}
