import { randomUUID } from 'node:crypto';
import { attemptOf, withEarlierAttempts } from '../format/cloud-event.js';
import { complete, type Boss, type Db, type InTransaction, type Job } from './boss.js';
import { settingsOfJobs } from './job-table.js';

/**
 * Gives fetched jobs back to their queue. pg-boss counts every fetch as an attempt, so in one transaction each job is
 * completed, and replaced by one with the retries that it had left. That has a new id, which no stale claim can end.
 *
 * @param inTransaction is used only if pg-boss has no pool of its own, as on PGlite.
 */
export async function handBack(
  boss: Boss,
  queue: string,
  jobs: readonly Job[],
  inTransaction: InTransaction,
): Promise<void> {
  const rows = await settingsOfJobs(
    boss,
    queue,
    jobs.map(({ id }) => id),
  );
  const settings = new Map(rows.map((row) => [row.id, row]));
  const replace = async (db: Db): Promise<void> => {
    const ours = new Set(await complete(boss, queue, jobs, db, { message: 'It was handed back, as a new job.' }));
    const replacements = jobs
      .filter(({ id }) => ours.has(id))
      .map((job) => {
        const id = randomUUID();
        return { ...settings.get(job.id), id, data: withEarlierAttempts(job.data, id, attemptOf(job) - 1) };
      });
    if (replacements.length > 0) await boss.insert(queue, replacements, { db });
  };
  const own = boss.getDb();
  await (typeof own.withTransaction === 'function' ? own.withTransaction(replace) : inTransaction(replace));
}
