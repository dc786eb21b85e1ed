// What an operator does with the failed events of one name.
import { checkLimit, checkOptions, checkType, refuse } from '../../base/index.js';
import { checkCloudEvent, dataOf, metadataOf, type CloudEvent } from '../format/cloud-event.js';
import { fromStoredFailure } from '../format/failure.js';
import { deleteJobs, findJobIds, insertWithKeys, listHeads, loadDeadLetters, type DeadLetter } from './adapter.js';
import { MAX_LISTED } from './boss.js';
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
  const heads = await listHeads(boss, deadLetter, Math.min(Math.max(limit, MIN_SORTED), MAX_LISTED));
  // A job that has no time of publishing is sorted by the time at which it failed.
  const timed = heads.map(({ id, time, createdOn }) => ({ id, ms: Date.parse(time ?? '') || createdOn }));
  const ids = timed.sort((a, b) => a.ms - b.ms).map(({ id }) => id);
  return (await loadDeadLetters(boss, deadLetter, ids.slice(0, limit))).map(toFailedEvent);
}

/** One failed event, with its last error's stack. */
export async function getFailure(queue: ListenerQueue, id: string): Promise<FailureDetail | undefined> {
  checkType(id, 'string', 'id');
  const [job] = await loadDeadLetters(queue.boss, queue.deadLetter, (await jobIdsOf(queue, [id])).slice(-1));
  return job && { ...toFailedEvent(job), detail: fromStoredFailure(job.sourceOutput).detail };
}

/** Queues failed events again. Lists them first, so that an event that fails again meanwhile is not queued twice. */
export async function resubmit(queue: ListenerQueue, options: ResubmitOptions): Promise<number> {
  const { boss, name, deadLetter } = queue;
  const all = await jobIdsOf(queue, idsIn(options, 'resubmit'));
  if (all.length === 0) return 0;
  if (await queue.dropsJobs()) return inSteps(all, 1, (ids) => moveWithKeys(queue, ids));
  const redrive = (ids: string[]): Promise<number> => boss.redrive(deadLetter, { destination: name, ids });
  return queue.withFullRetention(() => inSteps(all, REDRIVE_STEP, redrive));
}

async function inSteps(ids: string[], step: number, move: (ids: string[]) => Promise<number>): Promise<number> {
  let count = 0;
  for (let i = 0; i < ids.length; i += step) count += await move(ids.slice(i, i + step));
  return count;
}

/** `redrive` loses what a policy drops. A copy has its dead letter's id, so a repeated move stores no second copy. */
async function moveWithKeys({ boss, name, deadLetter }: ListenerQueue, ids: string[]): Promise<number> {
  const copies = (await loadDeadLetters(boss, deadLetter, ids)).map(({ id, data }) => ({ id, data: data as object }));
  await insertWithKeys(boss, name, copies, boss.getDb());
  return deleteJobs(boss, deadLetter, ids);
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
