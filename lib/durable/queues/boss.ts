// The parts of pg-boss 12 that are used. The types are structural, so that nothing is imported from pg-boss.
import { refuse, type AbortSignalLike } from '../../base/index.js';
import { checkPrivateParts } from '../../transaction/extension.js';

/** The most rows that pg-boss lists at once. */
export const MAX_LISTED = 100_000;

/** The largest value of an integer column of pg-boss. */
export const MAX_INTEGER = 2 ** 31 - 1;

/** A connection in the form that pg-boss accepts. */
export interface Db {
  executeSql(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** Runs work in a transaction on pg-boss's database. */
export type InTransaction = (work: (db: Db) => Promise<void>) => Promise<void>;

/** One attempt at a job. */
export interface Job {
  readonly id: string;
  readonly data: unknown;
  readonly retryCount: number;
  readonly retryLimit?: number;
  readonly expireInSeconds: number;
  readonly heartbeatSeconds?: number | null;
  readonly signal: AbortSignalLike;
}

/** What has become of an attempt. `deadletter` allows no retry. */
export interface JobResult {
  readonly id: string;
  readonly status: 'completed' | 'failed' | 'deadletter';
  readonly output?: object;
}

/** A job in a dead-letter queue. */
export interface DeadLetter {
  readonly id: string;
  readonly data: unknown;
  readonly createdOn: Date;
  readonly sourceOutput: object | null;
}

/** What pg-boss tells of a worker. */
export interface WorkerState {
  readonly id: string;
  readonly lastFetchedOn: number | null;
  readonly lastErrorOn?: number | null;
  /** `null` until the worker has been through its loop once. */
  readonly lastJobDuration: number | null;
}

/** What pg-boss tells of a queue. */
export interface QueueState {
  readonly name: string;
  readonly policy?: string | undefined;
  readonly deadLetter?: string | null | undefined;
  readonly retentionSeconds?: number | undefined;
}

/** A started `PgBoss`. */
export interface Boss {
  createQueue(name: string, options: object): Promise<unknown>;
  updateQueue(name: string, options: object): Promise<unknown>;
  getQueue(name: string): Promise<unknown>;
  getQueues(names: string[] | undefined, options: object): Promise<QueueState[]>;
  subscribe(event: string, name: string): Promise<unknown>;
  unsubscribe(event: string, name: string): Promise<unknown>;
  getSubscriptions(event?: string, options?: object): Promise<{ event: string; name: string }[]>;
  publish(event: string, data: object, options: { db: Db }): Promise<unknown>;
  insert(name: string, jobs: { id: string; data: object }[], options: { db: Db }): Promise<unknown>;
  /** Completes a job only if the given attempt, identified by `retryCount`, is still the job's current attempt. */
  complete(
    name: string,
    jobs: { id: string; retryCount: number }[],
    output: object | null,
    options: { db: Db },
  ): Promise<object>;
  work(name: string, options: object, handler: (jobs: Job[]) => Promise<JobResult[]>): Promise<string>;
  notifyWorker(id: string): void;
  offWork(name: string, options: { id: string; wait: boolean }): Promise<unknown>;
  getWipData(): WorkerState[];
  drain(name: string): Promise<unknown>;
  findJobs(name: string, options: object): Promise<DeadLetter[]>;
  redrive(name: string, options: object): Promise<number>;
  deleteJob(name: string, ids: string[]): Promise<object>;
  getDb(): Db;
  on(event: 'error' | 'stopped', listener: (error?: unknown) => void): unknown;
  listenerCount(event: 'error'): number;
}

/** A connection of pg. */
export interface Connection {
  end(): Promise<unknown>;
}

/** A pool of pg. */
export interface Pool {
  on(event: 'acquire', listener: (connection: Connection) => void): unknown;
  on(event: 'release', listener: (error: unknown, connection: Connection) => void): unknown;
}

/** The pool that pg-boss has made, which it does not document. A pg-boss that was given a `db` has none. */
export function poolOf(boss: Boss): Pool | undefined {
  const db = boss.getDb() as Db & { _pgbdb?: boolean; opened?: boolean; pool?: Pool };
  if (!db._pgbdb || db.opened === false) return undefined;
  checkPrivateParts('pg-boss', 'openDb', db);
  return db.pool;
}

/** Refuses all but a `PgBoss` of 12.40 or later. */
export function checkBoss(boss: Boss): void {
  if (typeof boss?.work !== 'function') refuse('boss to be a started PgBoss, version 12.40 or later', boss);
  checkVersion(boss);
}

/** pg-boss exposes no version, but 12.40 added `getSubscriptions`. */
export function checkVersion(boss: Boss | undefined): void {
  if (typeof boss?.getSubscriptions === 'function') return;
  throw new TypeError('DurableEvents needs pg-boss 12.40 or later, and this one is older. Run npm install pg-boss@12.');
}
