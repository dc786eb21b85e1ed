import { countJobs } from './adapter.js';
import { MAX_LISTED, type Boss } from './boss.js';
import { areOurs, DEAD } from './listener-queue.js';

/** The state of one listener name, across all processes. */
export interface DurableListenerStats {
  readonly name: string;
  /** Includes the events that wait for a retry. */
  readonly waiting: number;
  /** How many of the waiting events have failed before. */
  readonly retrying: number;
  readonly running: number;
  readonly failed: number;
  /** How long the oldest waiting event has been due, also if it now waits for a retry. 0 if there is none. */
  readonly oldestWaitingSeconds: number;
  /** Whether no more events are stored for the name. */
  readonly retired: boolean;
}

/** The stats of every listener name on the database, sorted by name. */
export async function getStats(boss: Boss): Promise<DurableListenerStats[]> {
  const queues = new Map((await boss.getQueues(undefined, { limit: MAX_LISTED })).map((queue) => [queue.name, queue]));
  const names: string[] = [];
  for (const name of [...queues.keys()].sort())
    if (await areOurs(boss, queues.get(name), queues.get(name + DEAD))) names.push(name);
  if (names.length === 0) return [];
  const subscribed = new Set((await boss.getSubscriptions(undefined, { limit: MAX_LISTED })).map(({ name }) => name));
  const withDead = names.flatMap((name) => [name, name + DEAD]);
  const counts = new Map((await countJobs(boss, withDead)).map((row) => [row.name, row]));
  return names.map((name) => {
    const { waiting = 0, retrying = 0, running = 0, oldestWaitingSeconds = 0 } = counts.get(name) ?? {};
    const failed = counts.get(name + DEAD)?.waiting ?? 0;
    return { name, waiting, retrying, running, failed, oldestWaitingSeconds, retired: !subscribed.has(name) };
  });
}
