import type { EventStore, ExtensionHost } from '../../application/extension.js';
import type { ApplicationEvent, PayloadApplicationEvent } from '../../application/index.js';
import { refuse } from '../../core/check/index.js';
import {
  objectionOutsideTransaction,
  publishingTransaction,
  type CommitWriter,
  type UnderWay,
} from '../../transaction/extension.js';
import { toCloudEvent, type CloudEvent } from '../format/cloud-event.js';
import type { Codecs } from '../format/codecs.js';
import type { Boss, Db } from './boss.js';
import { ExpectedEvents } from './expected-events.js';

/** What storing an event takes. */
export interface Store {
  readonly boss: Boss;
  readonly codecs: Codecs;
  readonly source: string;
  readonly writer: CommitWriter;
  readonly requireTransaction: boolean;
  /** What `close` waits for. */
  readonly underWay: UnderWay;
  /** Runs the action in the template's current transaction, or in a new one. */
  inTransaction(action: (db: Db) => Promise<void>): Promise<void>;
}

interface Outgoing {
  readonly event: CloudEvent;
  /** Its own, then those of its externalized superclasses. */
  readonly types: string[];
  readonly occupant: ReturnType<CommitWriter['occupant']>;
}

/** The store of a context's events of externalized classes. */
export function eventStore(context: ExtensionHost, store: Store): EventStore<Outgoing> {
  const expected = new ExpectedEvents();
  return {
    name: 'DurableEvents',
    holder: store.writer.holder,
    keeps: (event) => store.codecs.forEvent(event) !== undefined,
    expect(event) {
      const { type } = store.codecs.forEvent(event)!;
      const objection = store.requireTransaction && objectionOutsideTransaction(event);
      if (objection) throw objection;
      expected.expect(event, type);
      // A child would pass over its closed parent in silence.
      if (context.isClosed())
        throw new Error(`The context that stores ${type} events is closed. Publish before its close() has ended.`);
    },
    capture(event) {
      expected.arrive(event);
      return encode(event, store);
    },
    write(outgoing) {
      const attempt = (): Promise<void> => store.inTransaction((db) => publish(outgoing, store.boss, db));
      const { occupant } = outgoing;
      // The pool may have given up waiting for a connection. The event has one id, so a second attempt cannot double it.
      return store.underWay.track(occupant ? attempt().catch(() => occupant.whenEnded().then(attempt)) : attempt());
    },
  };
}

function encode(event: ApplicationEvent, { codecs, source, writer }: Store): Outgoing {
  const codec = codecs.forEvent(event)!;
  try {
    const data = codec.encode(codec.unwraps ? (event as PayloadApplicationEvent).payload : event);
    const types = [codec, ...codecs.inheritedBy(codec.prototype)].map(({ type }) => type);
    return {
      event: toCloudEvent(source, codec.type, data),
      types,
      occupant: writer.occupant(),
    };
  } catch (error) {
    // The changes must not commit without their event, even if the publisher swallows this.
    publishingTransaction()?.doom(error);
    throw error;
  }
}

/**
 * A name that was added before its process knew a subclass is subscribed to the superclass only, so the event goes out under
 * both. A queue that is subscribed to both keeps one job, as the two have one id.
 */
async function publish({ event, types }: Outgoing, boss: Boss, db: Db): Promise<void> {
  if (typeof db?.executeSql !== 'function') refuse('db(tx) to return an object with executeSql', db);
  // pg-boss inserts into all queues at once, and pg has deprecated that on one connection.
  let last: Promise<{ rows: unknown[] }> = Promise.resolve({ rows: [] });
  const inTurn: Db = { executeSql: (text, values) => (last = last.then(() => db.executeSql(text, values))) };
  try {
    for (const type of types) await boss.publish(type, event, { id: event.id, db: inTurn });
  } catch (error) {
    // pg-boss keeps only the text of an SQL error. A begin that retries needs the driver's own, with its code.
    await last;
    throw error;
  }
}
