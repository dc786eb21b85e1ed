// What is used of pg-boss 12. Structural, so that nothing is imported from it.
import { refuse } from '../../core/check/index.js';

/** A connection as pg-boss takes one. */
export interface Db {
  executeSql(text: string, values?: unknown[]): Promise<{ rows: unknown[] }>;
}

/** One attempt at a job. */
export interface Job {
  readonly data: unknown;
  readonly retryCount: number;
  readonly signal: AbortSignal;
}

/** A job in a dead-letter queue. */
export interface DeadLetter {
  readonly id: string;
  readonly data: unknown;
  readonly createdOn: Date;
  readonly sourceOutput: object | null;
}

/** A started `PgBoss`. */
export interface Boss {
  createQueue(name: string, options: object): Promise<unknown>;
  updateQueue(name: string, options: object): Promise<unknown>;
  getQueue(name: string): Promise<unknown>;
  subscribe(event: string, name: string): Promise<unknown>;
  unsubscribe(event: string, name: string): Promise<unknown>;
  getSubscriptions(event?: string, options?: object): Promise<{ event: string; name: string }[]>;
  publish(event: string, data: object, options: { id: string; db: Db }): Promise<unknown>;
  work(name: string, options: object, handler: (jobs: Job[]) => Promise<void>): Promise<string>;
  notifyWorker(id: string): void;
  offWork(name: string, options: { id: string; wait: boolean }): Promise<unknown>;
  findJobs(name: string, options: object): Promise<DeadLetter[]>;
  redrive(name: string, options: object): Promise<number>;
}

/** Refuses what is no `PgBoss`, or one that is too old. */
export function checkBoss(boss: Boss): void {
  if (typeof boss?.getSubscriptions !== 'function') refuse('boss to be a started PgBoss, version 12.40 or later', boss);
}
