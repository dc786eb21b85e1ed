import { countJobs } from './adapter.js';
import { MAX_LISTED, type Boss } from './boss.js';
import { DEAD } from './listener-queue.js';

/** The state of one listener name, across all processes. */
export interface DurableListenerStats {
  readonly name: string;
  /** Includes the events that wait for a retry. */
  readonly waiting: number;
  readonly running: number;
  readonly failed: number;
  /** How long the oldest due event has been due, or 0 if no event is due. */
  readonly oldestWaitingSeconds: number;
  /** Whether no more events are stored for the name. */
  readonly retired: boolean;
}

/** The stats of every listener name on the database, sorted by name. */
export async function getStats(boss: Boss): Promise<DurableListenerStats[]> {
  const queues = await boss.getQueues(undefined, { limit: MAX_LISTED });
  const names = queues.flatMap(({ name, deadLetter }) => (deadLetter === name + DEAD ? name : [])).sort();
  if (names.length === 0) return [];
  const subscribed = new Set((await boss.getSubscriptions(undefined, { limit: MAX_LISTED })).map(({ name }) => name));
  const rows = await countJobs(
    boss,
    names.flatMap((name) => [name, name + DEAD]),
  );
  const counts = new Map(rows.map((row) => [row.name, row]));
  return names.map((name) => {
    const { waiting = 0, running = 0, oldestWaitingSeconds = 0 } = counts.get(name) ?? {};
    const failed = counts.get(name + DEAD)?.waiting ?? 0;
    return { name, waiting, running, failed, oldestWaitingSeconds, retired: !subscribed.has(name) };
  });
}
