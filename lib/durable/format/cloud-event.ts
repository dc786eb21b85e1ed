// The stored format, version 1. Every later release must read what this file writes: see docs/durable-reference.md.
import { Buffer } from 'node:buffer';
import { describe, warnOnce } from '../../base/index.js';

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
  /** JSON text, whose escapes let `jsonb` hold any character. */
  readonly metadata?: string;
  /** When an event for later is due, in milliseconds. Its job forgets that time at the first retry. */
  readonly dueat?: string;
  /** The number of attempts before a hand-back, then the id of the replacement job that inherits them: `2 0b7a…`. */
  readonly earlierattempts?: string;
}

/** `JSON.stringify` escapes U+0000 and lone surrogates, and jsonb refuses exactly those escapes. */
const REFUSED_BY_JSONB = /(?<!\\)(?:\\\\)*\\u(?:0000|d[89a-f])/;

/** An event as it waits for its commit. */
export interface EventParts {
  readonly id: string;
  readonly source: string;
  /** The event's own type, then the types of its externalized superclasses. */
  readonly types: readonly string[];
  /** When it was published, in milliseconds. */
  readonly time: number;
  /** The event's data, as JSON text. */
  readonly json: string;
  readonly metadata: string | undefined;
  /** When it is due, in milliseconds, if that is after its publish. */
  readonly due: number | undefined;
}

/** What is stored for the event. */
export function toCloudEvent({ id, source, types, time, json, metadata, due }: EventParts): CloudEvent {
  return {
    specversion: '1.0',
    id,
    source,
    type: types[0]!,
    time: new Date(time).toISOString(),
    datacontenttype: 'application/json',
    ...(metadata !== undefined && { metadata }),
    ...(due !== undefined && { dueat: String(due) }),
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

/**
 * The `metadata` property of a `DeliveryInfo`. Another program may use the attribute in its own way, so anything but
 * the JSON text of an object is ignored. That program cannot be told, and the call has not failed, hence a warning.
 */
export function metadataOf({ metadata, type }: CloudEvent): { metadata?: Record<string, unknown> } {
  if (metadata == null) return {};
  try {
    if (typeof metadata === 'string' && metadata.trimStart().startsWith('{')) return { metadata: JSON.parse(metadata) };
  } catch {
    // Invalid JSON gets the warning below.
  }
  warnOnce(
    `An event of the type ${describe(type)} is delivered without its metadata attribute. Store that as the JSON text of an object.`,
  );
  return {};
}

/** The number of a job's current attempt, from 1. A resubmission is a new job, and so starts again at 1. */
export function attemptOf({ id, data, retryCount }: { id: string; data: unknown; retryCount: number }): number {
  const { earlierattempts } = Object(data) as CloudEvent;
  const [count, jobId] = typeof earlierattempts === 'string' ? earlierattempts.split(' ') : [];
  return (jobId === id ? Number(count) : 0) + retryCount + 1;
}

/** The data for the job `jobId`, which replaces a job that had `count` failed attempts. */
export function withEarlierAttempts(data: unknown, jobId: string, count: number): object {
  const isEvent = (Object(data) as CloudEvent).specversion === '1.0';
  return count > 0 && isEvent ? { ...(data as object), earlierattempts: `${count} ${jobId}` } : (data as object);
}
