// What is used of pg-boss 12. Structural, so that nothing is imported from it.
import { refuse } from '../../core/extension.js';

/** The most rows that pg-boss lists at once. */
export const MAX_LISTED = 100_000;

/** A connection as pg-boss takes one. */
export interface Db {
  executeSql(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** One attempt at a job. */
export interface Job {
  readonly id: string;
  readonly data: unknown;
  readonly retryCount: number;
  readonly expireInSeconds: number;
  readonly signal: AbortSignal;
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
  /** `null` until it has been through its loop once. */
  readonly lastJobDuration: number | null;
}

/** A started `PgBoss`. */
export interface Boss {
  createQueue(name: string, options: object): Promise<unknown>;
  updateQueue(name: string, options: object): Promise<unknown>;
  getQueue(name: string): Promise<unknown>;
  getQueues(names: undefined, options: object): Promise<{ name: string; deadLetter?: string | null | undefined }[]>;
  subscribe(event: string, name: string): Promise<unknown>;
  unsubscribe(event: string, name: string): Promise<unknown>;
  getSubscriptions(event?: string, options?: object): Promise<{ event: string; name: string }[]>;
  publish(event: string, data: object, options: { db: Db }): Promise<unknown>;
  insert(name: string, jobs: { id: string; data: object }[], options: { db: Db }): Promise<unknown>;
  work(name: string, options: object, handler: (jobs: Job[]) => Promise<JobResult[]>): Promise<string>;
  notifyWorker(id: string): void;
  offWork(name: string, options: { id: string; wait: boolean }): Promise<unknown>;
  getWipData(): WorkerState[];
  drain(name: string): Promise<unknown>;
  findJobs(name: string, options: object): Promise<DeadLetter[]>;
  redrive(name: string, options: object): Promise<number>;
  deleteJob(name: string, ids: string[]): Promise<object>;
  getDb(): Db;
}

/** Refuses what is no `PgBoss`, or one that is too old. */
export function checkBoss(boss: Boss): void {
  if (typeof boss?.getSubscriptions !== 'function') refuse('boss to be a started PgBoss, version 12.40 or later', boss);
}
