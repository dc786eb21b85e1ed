import { refuse } from '../../core/check/index.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { CHECK, complete, libraryTemplate, type DatabaseTemplateOptions } from './library-template.js';
import { reservedMethod, type Cursor, type StatementGuard } from './statement-guard.js';

interface Emitter {
  on(event: 'error', listener: () => void): this;
  off(event: 'error', listener: () => void): this;
}

/** What is used of a client from a pool of pg. */
export interface Client extends Emitter {
  query(...args: unknown[]): Promise<unknown>;
  release(discard: boolean): void;
}

/** What is used of a pool of pg. */
export interface Pool extends Emitter {
  connect(): Promise<Client>;
}

const ignore = (): void => {};

/** A template for a `Pool` of pg. Its `tx` is a `PoolClient`. */
export function pgTransactions<T>(
  pool: { connect(): Promise<T>; connect(callback: never): void },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  if (!isPool(pool)) refuse('a Pool of pg', pool);
  return libraryTemplate<T, Client>(
    {
      transaction: (work, isolation) =>
        withClient(pool, async (tx, discard) => {
          const begin = async (): Promise<void> => {
            await tx.query(isolation ? `begin isolation level ${isolation}` : 'begin');
            await work(tx);
          };
          const commit = (): Promise<unknown> => tx.query(`${CHECK}; commit`);
          await complete({ tx, commit, rollback: () => tx.query('rollback') }, begin, discard);
        }),
      checksAtCommit: true,
      run: (client, sql) => client.query(sql),
      guarded,
    },
    options,
  );
}

/** Tells a pool from a single client, which transactions could not share. */
export function isPool(value: unknown): value is Pool {
  const { connect, totalCount } = Object(value) as { connect?: unknown; totalCount?: unknown };
  return typeof connect === 'function' && typeof totalCount === 'number';
}

/** Lends the action a client. If the action calls `discard`, the connection is closed, and not used again. */
export async function withClient(
  pool: Pool,
  action: (client: Client, discard: () => void) => Promise<void>,
): Promise<void> {
  // A lost connection fails its next query. It is an 'error' event too, which would end the process if nobody listened.
  pool.off('error', ignore).on('error', ignore);
  const client = (await pool.connect()).on('error', ignore);
  let discarded = false;
  try {
    await action(client, () => void (discarded = true));
  } finally {
    client.off('error', ignore).release(discarded);
  }
}

function guarded(client: Client, guard: StatementGuard): Client {
  const overrides: Record<PropertyKey, unknown> = Object.assign(Object.create(null), {
    release: reservedMethod('release'),
    query: (...args: unknown[]) => guardedQuery(client, guard, args),
  });
  return new Proxy(client, { get: (target, key) => overrides[key] ?? Reflect.get(target, key) });
}

/** pg answers through a promise, a callback, or a query object such as a cursor. A refusal goes the same way. */
function guardedQuery(client: Client, guard: StatementGuard, args: unknown[]): unknown {
  type Callback = (error: unknown) => void;
  const config = Object(args[0]) as Cursor & { submit?: unknown; callback?: unknown; handleError: Callback };
  const callback = [...args.slice(1), config.callback].find((each) => typeof each === 'function') as
    Callback | undefined;
  const isQueryObject = typeof config.submit === 'function';
  if (!isQueryObject && callback === undefined) return guard.run(() => client.query(...args));
  const { refusal } = guard;
  if (refusal === undefined) {
    if (isQueryObject) guard.closeOnFailure(config);
    return client.query(...args);
  }
  void Promise.resolve(refusal).then(callback ?? ((error) => config.handleError(error)));
  return isQueryObject ? config : undefined;
}
