// What an operator does with the failed events of one name.
import { checkLimit, checkOptions, checkType, refuse, warnOnce } from '../../core/extension.js';
import { checkCloudEvent, dataOf, metadataOf, type CloudEvent } from '../format/cloud-event.js';
import { fromStoredFailure } from '../format/failure.js';
import { deleteJobs, findJobIds, listHeads } from './adapter.js';
import { MAX_LISTED, type DeadLetter } from './boss.js';
import type { ListenerQueue } from './listener-queue.js';

/**
 * How many dead letters are sorted to find the oldest events. Dead letters are stored in order of failing, and the
 * jitter of retries makes that differ from the order of publishing.
 */
const MIN_SORTED = 1000;
/** The most jobs for one `redrive`, whose time is quadratic in their number on a table that has not been analysed. */
const REDRIVE_STEP = 200;

/** An event that has failed for good. */
export interface FailedEvent {
  id: string;
  type: string;
  /** When it was published, in ISO 8601. */
  time: string;
  /** What `encode` gave. */
  data: unknown;
  /** The message of the last failure. */
  error: string;
  /** What the option `metadata` returned at the publish. Absent if it returned nothing. */
  metadata?: Record<string, unknown>;
}

/** What `getFailure` gives. */
export interface FailureDetail extends FailedEvent {
  /** The last error's stack with its causes, in at most 10,000 characters. */
  detail: string;
}

/** The options of `getFailed`. */
export interface GetFailedOptions {
  /** Default: 100. */
  readonly limit?: number | undefined;
}

/** The options of `resubmit`. */
export interface ResubmitOptions {
  /** Only the events with these ids, as `getFailed` gives them. Default: all. */
  readonly ids?: readonly string[] | undefined;
}

/** The options of `discard`. */
export interface DiscardOptions {
  /** The ids of the events, as `getFailed` gives them. */
  readonly ids: readonly string[];
}

/** The oldest failed events. Data is loaded only for the events that are returned. */
export async function getFailed(queue: ListenerQueue, options: GetFailedOptions): Promise<FailedEvent[]> {
  checkOptions(options, { limit: null });
  const { limit = 100 } = options;
  checkLimit(limit, 'limit');
  await queue.checkExists();
  const { boss, deadLetter } = queue;
  const heads = limit < MIN_SORTED ? await listHeads(boss, deadLetter, MIN_SORTED) : [];
  const jobs =
    heads.length > limit
      ? await load(
          queue,
          oldestFirst(heads, ({ time }) => time)
            .slice(0, limit)
            .map(({ id }) => id),
        )
      : await boss.findJobs(deadLetter, { queued: true, limit: Math.min(limit, MAX_LISTED) });
  return oldestFirst(jobs, ({ data }) => Object(data).time).map(toFailedEvent);
}

/** One failed event, with its last error's stack. */
export async function getFailure(queue: ListenerQueue, id: string): Promise<FailureDetail | undefined> {
  checkType(id, 'string', 'id');
  const [job] = await load(queue, (await jobIdsOf(queue, [id])).slice(-1));
  return job && { ...toFailedEvent(job), detail: fromStoredFailure(job.sourceOutput).detail };
}

/** Queues failed events again. Lists them first, so that an event that fails again meanwhile is not queued twice. */
export async function resubmit(queue: ListenerQueue, options: ResubmitOptions): Promise<number> {
  const { boss, name, deadLetter } = queue;
  const all = await jobIdsOf(queue, idsIn(options, 'resubmit'));
  if (await queue.isRetired()) {
    warnOnce(
      `The name ${name} is retired, so its resubmitted events wait until a process listens under it. getStats() shows them.`,
    );
  }
  let count = 0;
  for (let i = 0; i < all.length; i += REDRIVE_STEP) {
    count += await boss.redrive(deadLetter, { destination: name, ids: all.slice(i, i + REDRIVE_STEP) });
  }
  return count;
}

/** Deletes failed events. */
export async function discard(queue: ListenerQueue, options: DiscardOptions): Promise<number> {
  const ids = idsIn(options, 'discard') ?? refuse('ids to be an array of the ids that getFailed gives', undefined);
  return deleteJobs(queue.boss, queue.deadLetter, await jobIdsOf(queue, ids));
}

/** Reads `ids`. Refuses a bare id, a bare array and a misspelt key, as ignoring them would select every event. */
function idsIn(options: ResubmitOptions, method: string): readonly string[] | undefined {
  if (typeof options !== 'object' || options === null || Symbol.iterator in options || isMisspelt(options)) {
    refuse(`options, as in ${method}(name, { ids: [id] })`, options);
  }
  checkOptions(options, { ids: null });
  const { ids } = options;
  if (ids === undefined || (Array.isArray(ids) && [...ids].every((id) => typeof id === 'string'))) return ids;
  return refuse('ids to be an array of the ids that getFailed gives', ids);
}

function isMisspelt(options: object): boolean {
  return !('ids' in options) && Object.keys(options).length > 0;
}

async function jobIdsOf(queue: ListenerQueue, eventIds: readonly string[] | undefined): Promise<string[]> {
  await queue.checkExists();
  return findJobIds(queue.boss, queue.deadLetter, eventIds);
}

async function load({ boss, deadLetter }: ListenerQueue, jobIds: string[]): Promise<DeadLetter[]> {
  const jobs: DeadLetter[] = [];
  for (const id of jobIds) jobs.push(...(await boss.findJobs(deadLetter, { id, queued: true })));
  return jobs;
}

/** Sorts by the time of publishing. A job that has no such time is sorted by the time at which it failed. */
function oldestFirst<T extends { readonly createdOn: Date | number }>(jobs: T[], timeOf: (job: T) => unknown): T[] {
  const ms = (job: T, time = timeOf(job)): number =>
    (typeof time === 'string' && Date.parse(time)) || new Date(job.createdOn).getTime();
  return jobs.sort((a, b) => ms(a) - ms(b));
}

/** A job that holds no CloudEvent is listed too, with fallbacks for the missing fields. */
function toFailedEvent(job: DeadLetter): FailedEvent {
  const stored = Object(job.data) as Partial<CloudEvent>;
  const textOr = (fallback: string, value: unknown): string => (typeof value === 'string' ? value : fallback);
  const id = textOr(job.id, stored.id);
  const type = textOr('', stored.type);
  const time = textOr(new Date(job.createdOn).toISOString(), stored.time);
  const error = fromStoredFailure(job.sourceOutput).message;
  try {
    checkCloudEvent(stored);
    return { id, type, time, data: dataOf(stored), error, ...metadataOf(stored) };
  } catch {
    return { id, type, time, data: job.data, error };
  }
}
