import { randomUUID } from 'node:crypto';
import type { ListenerSettings } from '../durable-listener.js';
import { attemptOf, withEarlierAttempts } from '../format/cloud-event.js';
import { complete, insertAll, inTransactionOf, settingsOfJobs, type JobSettings, type NewJob } from './adapter.js';
import { MAX_INTEGER, type Boss, type InTransaction, type Job } from './boss.js';
import { EXPIRY, EXPIRY_MARGIN } from './listener-queue.js';

/** pg-boss doubles a retry's delay at most this many times. */
const MOST_DOUBLINGS = 15;

/** Whether the job was stored with a shorter expiry or heartbeat than the listener's settings need. */
export function isTooTight(job: Job, { timeout, heartbeat }: ListenerSettings): boolean {
  return job.expireInSeconds < timeout + EXPIRY_MARGIN || (job.heartbeatSeconds ?? heartbeat) < heartbeat;
}

/**
 * Returns fetched jobs to their queue without using an attempt, and with limits that fit the listener. pg-boss counts
 * every fetch as an attempt. So one transaction completes each job, and inserts a replacement that continues where the
 * job was. The replacement has a new id, so a worker with a stale claim on the old job cannot end it.
 */
export async function handBack(
  boss: Boss,
  { name, settings }: { readonly name: string; readonly settings: ListenerSettings },
  jobs: readonly Job[],
  inTransaction: InTransaction,
): Promise<void> {
  const ids = jobs.map(({ id }) => id);
  const stored = new Map((await settingsOfJobs(boss, name, ids)).map((row) => [row.id, row]));
  await inTransactionOf(boss, inTransaction, async (db) => {
    const ours = await complete(boss, name, jobs, db, { message: 'It was handed back, as a new job.' });
    const replacements = ours.map((job) => replacementOf(job, stored.get(job.id)!, settings.heartbeat));
    await insertAll(boss, name, replacements, db);
  });
}

function replacementOf(job: Job, stored: JobSettings, heartbeat: number): NewJob {
  const id = randomUUID();
  const { priority, singletonKey, due, retryLimit, retryBackoff } = stored;
  const options = {
    // The replacement keeps the old job's age, and stays ahead of the jobs that were behind the old job.
    startAfter: new Date(due).toISOString(),
    priority: Math.min(Math.max(priority, 0) + 1, MAX_INTEGER),
    singletonKey,
    expireInSeconds: EXPIRY,
    heartbeatSeconds: Math.max(job.heartbeatSeconds ?? 0, heartbeat),
    retryLimit,
    retryBackoff,
    ...delaysAfter(job.retryCount, stored),
  };
  return { id, data: withEarlierAttempts(job.data, id, attemptOf(job) - 1), ...options };
}

/** A new job counts its retries from 0. So it starts at the delay that the old job had reached, with the same cap. */
function delaysAfter(retries: number, { retryBackoff, retryDelay, retryDelayMax }: JobSettings): object {
  if (!retryBackoff || retries === 0) return { retryDelay, retryDelayMax };
  const first = Math.max(retryDelay, 1);
  // pg-boss's jitter makes a delay up to twice as long, hence one more doubling.
  const ceiling = Math.min(retryDelayMax ?? MAX_INTEGER, first * 2 ** (MOST_DOUBLINGS + 1));
  return { retryDelay: Math.min(first * 2 ** Math.min(retries, MOST_DOUBLINGS), ceiling), retryDelayMax: ceiling };
}
