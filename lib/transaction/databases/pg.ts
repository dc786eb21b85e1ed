import { refuse } from '../../base/index.js';
import { captureContext } from '../scope/async-context.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { CHECK, complete, libraryTemplate, type DatabaseTemplateOptions } from './common/library-template.js';
import { isPool, shield, withClient, type Client } from './common/pg-pool.js';
import { reservedMethod, type Cursor, type QueryObject, type StatementGuard } from './common/statement-guard.js';

/** A template for a `Pool` of pg. Its `tx` is a `PoolClient`. */
export function pgTransactions<T>(
  pool: { connect(): Promise<T>; connect(callback: never): void },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  if (!isPool(pool)) refuse('a Pool of pg', pool);
  shield(pool);
  return libraryTemplate<T, Client>(
    {
      instance: pool,
      pool: { key: pool, size: () => pool.options.max },
      database: 'PostgreSQL',
      transaction: (work, isolation, onCommit) =>
        withClient(pool, async (tx, discard, isLost) => {
          const begin = async (): Promise<void> => {
            await tx.query(isolation ? `begin isolation level ${isolation}` : 'begin');
            await work(tx);
          };
          const commit = (): Promise<unknown> => {
            // A client that has lost its connection sends nothing.
            if (!isLost()) onCommit();
            return tx.query(`${CHECK}; commit`);
          };
          await complete({ tx, commit, rollback: () => tx.query('rollback') }, begin, discard);
        }),
      checksAtCommit: true,
      run: (client, sql) => client.query(sql),
      query: (client, text, values) => client.query(text, values),
      guarded,
    },
    options,
  );
}

function guarded(client: Client, guard: StatementGuard): Client {
  const overrides: Record<PropertyKey, unknown> = Object.assign(Object.create(null), {
    release: reservedMethod('release'),
    query: (...args: unknown[]) => guardedQuery(client, guard, args),
  });
  return new Proxy(client, { get: (target, key) => overrides[key] ?? Reflect.get(target, key) });
}

/** pg answers through a promise, a callback, or a query object such as a cursor. The guard refuses in the same way. */
function guardedQuery(client: Client, guard: StatementGuard, args: unknown[]): unknown {
  type Callback = (error: unknown, ...rest: unknown[]) => void;
  const config = Object(args[0]) as Cursor & QueryObject & { callback?: unknown; text?: unknown };
  const sql = config.text ?? args[0];
  const callback = [...args.slice(1), config.callback].find((each) => typeof each === 'function') as
    Callback | undefined;
  const isQueryObject = typeof config.submit === 'function';
  if (!isQueryObject && callback === undefined) return guard.run(() => client.query(...args), sql);
  const refusal = guard.refusal ?? guard.refusalOfText(sql);
  if (refusal === undefined) {
    if (isQueryObject) return client.query(guard.closeOnFailure(guard.follow(config)), ...args.slice(1));
    // pg calls back in the async context of the connection, where the callback would be in no transaction.
    const context = captureContext();
    const noting: Callback = (error, ...rest) => {
      if (error) guard.noteFailure(error);
      context.runInAsyncScope(() => callback!(error, ...rest));
    };
    if (args.includes(callback)) return client.query(...args.map((each) => (each === callback ? noting : each)));
    const copy: unknown = Object.assign(Object.create(Object.getPrototypeOf(config)), config, { callback: noting });
    return client.query(copy, ...args.slice(1));
  }
  void Promise.resolve(refusal).then(callback ?? ((error) => config.handleError!(error)));
  return isQueryObject ? config : undefined;
}
