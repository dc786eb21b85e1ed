// Drizzle's objects, as far as its template uses them.

/** What runs in a transaction or a savepoint. */
export type Work = (tx: Tx) => Promise<void>;

/** What is used of a prepared query. */
export interface Prepared {
  execute(...args: unknown[]): Promise<unknown>;
  iterator?(...args: unknown[]): AsyncIterator<unknown>;
}

/** What is used of a session. */
export interface Session {
  client: object;
  prepareQuery(query: { readonly sql: string; readonly params: unknown[] }, ...rest: unknown[]): Prepared;
  all(...args: unknown[]): Promise<unknown>;
  transaction(work: Work, config: object | undefined): Promise<unknown>;
}

/** What is used of a transaction. */
export interface Tx {
  readonly session: Session;
  /** The builder of relational queries for each table. */
  readonly query: Record<string, object>;
  execute(sql: string): PromiseLike<unknown>;
  transaction(work: Work, config?: object): Promise<unknown>;
  /** On PostgreSQL. */
  setTransaction(config: object): PromiseLike<unknown>;
  /** Throws. */
  rollback(): void;
}

/** The name that Drizzle gives the object's class, which no minifier changes. */
export function kindOf(object: unknown): string {
  return String(Object(object).constructor[Symbol.for('drizzle:entityKind')]);
}

/** An object of the same class, with the same fields but for the changes. */
export function copyWith<O extends object>(original: O, changes: Partial<O>): O {
  return Object.assign(Object.create(Object.getPrototypeOf(original)), original, changes);
}
