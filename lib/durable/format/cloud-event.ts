// The stored format, version 1. What it writes, every later release must read: see docs/durable.md.
import { Buffer } from 'node:buffer';

/** A CloudEvents 1.0 JSON object. */
export interface CloudEvent {
  readonly specversion: '1.0';
  readonly id: string;
  readonly source: string;
  readonly type: string;
  readonly time?: string;
  readonly datacontenttype?: string;
  readonly data?: unknown;
  readonly data_base64?: string;
  /** The attempts before a job was handed back, and the id of the job that they count for: `2 0b7a…`. */
  readonly earlierattempts?: string;
}

/** `JSON.stringify` escapes U+0000 and lone surrogates, and jsonb refuses exactly those escapes. */
const REFUSED_BY_JSONB = /(?<!\\)(?:\\\\)*\\u(?:0000|d[89a-f])/;

/** An event as it waits for its commit. */
export interface EventParts {
  readonly id: string;
  readonly source: string;
  /** Its own type, then those of its externalized superclasses. */
  readonly types: readonly string[];
  /** When it was published, in milliseconds. */
  readonly time: number;
  /** Its data. */
  readonly json: string;
}

/** What is stored for the event. */
export function toCloudEvent({ id, source, types, time, json }: EventParts): CloudEvent {
  return {
    specversion: '1.0',
    id,
    source,
    type: types[0]!,
    time: new Date(time).toISOString(),
    datacontenttype: 'application/json',
    ...(REFUSED_BY_JSONB.test(json)
      ? { data_base64: Buffer.from(json).toString('base64') }
      : { data: JSON.parse(json) }),
  };
}

/** Refuses a job's data that is no CloudEvent. */
export function checkCloudEvent(stored: unknown): asserts stored is CloudEvent {
  const { specversion, id, type } = Object(stored) as Partial<CloudEvent>;
  if (specversion === '1.0' && typeof id === 'string' && typeof type === 'string') return;
  throw new TypeError('This job is no CloudEvent. It must have specversion "1.0", an id and a type.');
}

/** The data as `encode` gave it. */
export function dataOf({ data, data_base64 }: Partial<CloudEvent>): unknown {
  return data_base64 == null ? data : JSON.parse(Buffer.from(data_base64, 'base64').toString());
}

/** The number of a job's present attempt, from 1. A resubmission is another job, and so begins again. */
export function attemptOf({ id, data, retryCount }: { id: string; data: unknown; retryCount: number }): number {
  const [count, jobId] = String((Object(data) as CloudEvent).earlierattempts).split(' ');
  return (jobId === id ? Number(count) : 0) + retryCount + 1;
}

/** The data for a job that takes the place of one with that many failed attempts. */
export function withEarlierAttempts(data: unknown, jobId: string, count: number): object {
  const isEvent = (Object(data) as CloudEvent).specversion === '1.0';
  return count > 0 && isEvent ? { ...(data as object), earlierattempts: `${count} ${jobId}` } : (data as object);
}
