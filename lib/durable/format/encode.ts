// What the user's functions give at a publish, checked and made ready for storing.
import { describe } from '../../base/index.js';
import type { EventParts } from './cloud-event.js';
import type { Codec } from './codecs.js';
import { toJson } from './to-json.js';

/** PostgreSQL cannot read the ISO form of a later year. */
const LATEST = Date.UTC(10_000, 0) - 1;

/** @throws {TypeError | RangeError} with the type of the event, for a value that cannot be stored. */
export function encode(
  codec: Codec,
  event: unknown,
  metadata: () => unknown,
): Pick<EventParts, 'json' | 'metadata' | 'due'> {
  const subject = `An event of the type ${codec.type} cannot be stored`;
  return {
    json: toJson(codec.encode(event), subject),
    metadata: metadataText(metadata(), subject),
    due: dueTime(codec.deliverAt(event), subject),
  };
}

function metadataText(value: unknown, subject: string): string | undefined {
  if (value === undefined) return undefined;
  if (typeof value === 'object' && value !== null && !Array.isArray(value)) return toJson(value, subject, 'metadata');
  throw new TypeError(`${subject}: metadata must give a plain object or undefined, but gave ${describe(value)}.`);
}

/** A time in the past is left out, as pg-boss would count the job's retention from that time. */
function dueTime(value: unknown, subject: string): number | undefined {
  if (value === undefined) return undefined;
  // Recognized by its tag, as the Date may come from another realm.
  const time = Object.prototype.toString.call(value) === '[object Date]' ? (value as Date).getTime() : NaN;
  if (time <= LATEST) return time > Date.now() ? time : undefined;
  throw new TypeError(
    `${subject}: deliverAt must give a valid Date before the year 10000, or undefined, but gave ${describe(value)}.`,
  );
}
