import { refuse } from '../../base/index.js';
import type { TransactionTemplate } from '../transaction-template.js';
import { checkDriver, type Database } from './common/drivers.js';
import {
  CHECK,
  complete,
  libraryTemplate,
  type Begun,
  type DatabaseTemplateOptions,
} from './common/library-template.js';
import { shield } from './common/pg-pool.js';
import { checkPrivateParts } from './common/private-parts.js';
import { reservedMethod, type QueryObject, type StatementGuard } from './common/statement-guard.js';

interface Connection {
  /** Knex's pool closes a connection that has this, and hands it to nobody. */
  __knex__disposed?: unknown;
  /** The name of the savepoint that was set last. */
  readonly __knexTxId: string;
  /** Only a connection of better-sqlite3 has `inTransaction` and `exec`. */
  readonly inTransaction?: boolean;
  exec(sql: string): unknown;
  /** Only a connection of mysql2 has `destroy`. */
  destroy?(): unknown;
  end(callback: () => void): unknown;
}

/** Knex's own pool, or one of pg or mysql2 that Knex was given. */
interface Pool {
  readonly max?: number;
  readonly options?: { readonly max: number };
  readonly config?: { readonly connectionLimit: number };
}

interface Knex {
  readonly isTransaction?: boolean;
  readonly userParams: unknown;
  readonly client: {
    readonly dialect: string;
    readonly driverName: string;
    readonly pool?: Pool;
    readonly config: { readonly connectionPool?: Pool };
    acquireConnection(): Promise<Connection>;
    releaseConnection(connection: Connection): unknown;
    query(connection: Connection, statement: unknown): Promise<unknown>;
    stream(connection: Connection, statement: unknown, output: Output, options: unknown): Promise<unknown>;
    transaction(container: (tx: Tx) => unknown, config: object, outer?: unknown): Promise<unknown>;
  };
}

interface Output {
  destroy(error?: Error): unknown;
  on(event: 'pipe', listener: (source: QueryObject) => void): unknown;
}

interface Tx extends Knex {
  raw(sql: string): { options(config: object): PromiseLike<unknown> };
  /** The only place where Knex tells that a commit or a rollback has failed. */
  readonly executionPromise: Promise<unknown>;
  /** Has the method behind `transaction`, `savepoint` and `transactionProvider`. */
  readonly context: { transaction(container: unknown): Promise<unknown> };
  isCompleted(): boolean;
  commit(): Promise<unknown>;
  rollback(error?: unknown): Promise<unknown>;
}

const DATABASES: Record<string, Database> = {
  postgresql: 'PostgreSQL',
  mysql: 'MySQL',
  mariadb: 'MySQL',
  sqlite3: 'SQLite',
};

/** A template for a Knex instance. Its `tx` is a `Knex.Transaction`. */
export function knexTransactions<T>(
  db: { transaction(work: (tx: T) => Promise<unknown>): Promise<unknown>; readonly client: unknown },
  options: DatabaseTemplateOptions = {},
): TransactionTemplate<T> {
  const knex = db as unknown as Knex;
  if (typeof knex?.client?.acquireConnection !== 'function' || knex.isTransaction)
    refuse('a Knex instance that is no transaction', db);
  checkPrivateParts('Knex', 'instance', knex);
  checkDriver('Knex', knex.client.driverName);
  const pool = (): Pool => knex.client.config.connectionPool ?? knex.client.pool ?? {};
  shield(pool());
  return libraryTemplate<T, Tx>(
    {
      instance: db,
      pool: {
        key: pool(),
        size: () => pool().max ?? pool().options?.max ?? (pool().config?.connectionLimit || undefined),
      },
      database: DATABASES[knex.client.dialect],
      async transaction(work, isolation) {
        // Left to itself, Knex gives a connection back to the pool even if its rollback has failed.
        const connection = await knex.client.acquireConnection();
        const discard = (error: unknown): void => giveUp(connection, error);
        try {
          const begun = await begin(knex, { connection, isolationLevel: isolation?.toLowerCase() }).catch((error) => {
            discard(error);
            throw error;
          });
          await complete(begun, work, discard);
        } finally {
          await knex.client.releaseConnection(connection);
        }
      },
      async savepoint(outer) {
        const begun = await begin(outer, {});
        const { __knexTxId: name } = await outer.client.acquireConnection();
        return {
          tx: begun.tx,
          // Knex cannot roll back to a savepoint once its release has failed.
          commit: () => run(begun.tx, CHECK).then(begun.commit),
          // Knex leaves the savepoint set. On MySQL it also hides that DDL had removed the savepoint.
          rollback: () => begun.rollback().then(() => run(outer, `release savepoint ${name}`)),
        };
      },
      run,
      // Knex binds only to `?`, which is also an operator of jsonb. `options` reach pg as they are.
      query: (tx, text, values) => tx.raw(text).options({ text, values }),
      guarded,
    },
    options,
  );
}

/**
 * Closes a connection in doubt, which the pool would leave open, with its locks, until somebody asks for one. A SQLite
 * connection is rolled back instead, as closing it would lose an in-memory database. The rollback is needed because
 * Knex sends none after a refused COMMIT.
 */
function giveUp(connection: Connection, error: unknown): void {
  if (connection.inTransaction) connection.exec('rollback');
  if (connection.inTransaction !== undefined) return;
  connection.__knex__disposed ??= error ?? 'The rollback hung.';
  if (connection.destroy) connection.destroy();
  else connection.end(() => {});
}

/** Avoids `outer.transaction`, which would queue a savepoint behind an enclosing savepoint that the work has opened. */
async function begin({ client, userParams }: Knex, config: object): Promise<Begun<Tx>> {
  const tx = await new Promise<Tx>((resolve, reject) => {
    // Taken from the prototype, as a guarded client's own method leads back to the template.
    const { transaction } = Object.getPrototypeOf(client) as Knex['client'];
    transaction.call(client, resolve, { ...config, userParams, doNotRejectOnRollback: true }).catch(reject);
  });
  checkPrivateParts('Knex', 'tx', tx);
  const { commit, rollback, executionPromise } = tx;
  // Knex hands over a transaction whose BEGIN has failed.
  if (tx.isCompleted()) await executionPromise;
  const confirmed = (end: () => Promise<unknown>) => () => end().then(() => executionPromise);
  return { tx, commit: confirmed(commit), rollback: confirmed(rollback) };
}

async function run({ client }: Tx, sql: string): Promise<unknown> {
  return client.query(await client.acquireConnection(), sql);
}

/** Each transaction and savepoint of Knex has objects of its own, so they are changed in place. */
function guarded(tx: Tx, guard: StatementGuard): Tx {
  const { client } = tx;
  const { query, stream } = client;
  tx.commit = reservedMethod('commit');
  tx.rollback = async (error) => guard.abort('its work called rollback()', error);
  client.transaction = (container) => guard.nested((inner: Tx) => awaitable(container(inner)));
  tx.context.transaction = async (container) =>
    client.transaction(typeof container === 'function' ? (container as () => unknown) : () => undefined, {});
  // The work's statements arrive compiled. A plain string, such as COMMIT, comes from Knex or from the template.
  client.query = (connection, statement) =>
    typeof statement === 'string'
      ? query(connection, statement)
      : guard.run(() => query(connection, statement), Object(statement).sql);
  // Bypasses `guard.run`, as the promise of a stream never settles if its reader stops early.
  client.stream = async (connection, statement, output, options) => {
    if (guard.watch) await guard.watch.settled();
    const { refusal } = guard;
    if (refusal) return output.destroy(refusal);
    output.on('pipe', (source) => guard.follow(source));
    return stream(connection, statement, guard.closeOnFailure(output), options).catch((errored: unknown) => {
      guard.watch?.follow({ errored });
      throw errored;
    });
  };
  return tx;
}

/** Knex leaves a savepoint open until `commit()` if it gets no promise. The template cannot tell what runs in that. */
function awaitable(result: unknown): unknown {
  if (typeof Object(result).then === 'function') return result;
  throw new TypeError(
    'In the work, tx.transaction() needs a callback that returns a promise. Write tx.transaction(async (part) => …).',
  );
}
