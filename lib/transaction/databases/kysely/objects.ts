// Kysely's objects, as far as its template uses them.

/** What is used of a driver's connection. */
export interface Connection {
  executeQuery(compiled: { readonly sql: string }, ...rest: unknown[]): Promise<unknown>;
  streamQuery(...args: unknown[]): AsyncIterator<unknown>;
}

/** Lends a connection for as long as the consumer runs. */
export interface ConnectionProvider {
  provideConnection<R>(consumer: (connection: Connection) => Promise<R>, ...rest: unknown[]): Promise<R>;
}

/** What is used of a query executor. */
export interface Executor extends ConnectionProvider {
  readonly adapter: object;
  compileQuery(node: object, id: object): { readonly sql: string };
  withConnectionProvider(provider: ConnectionProvider): unknown;
}

/** What is used of a transaction. */
export interface Tx {
  readonly introspection: unknown;
  executeQuery(compiled: object): Promise<unknown>;
  getExecutor(): Executor;
}

/** What `transaction()` gives. */
export interface Builder {
  setIsolationLevel(level: string): Builder;
  execute(work: (tx: Tx) => Promise<void>): Promise<unknown>;
}

/** What is used of an instance. */
export interface Kysely extends Tx {
  transaction(): Builder;
  connection(): { execute(work: (db: Kysely) => Promise<unknown>): Promise<unknown> };
}

/** The id of the template's own statements. */
export const QUERY_ID = { queryId: 'listener-support' };
