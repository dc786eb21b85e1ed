import { randomUUID } from 'node:crypto';
import type { CallHolder, EventStore, ExtensionHost } from '../../application/extension.js';
import type { ApplicationEvent, PayloadApplicationEvent } from '../../application/index.js';
import { warnOnce } from '../../core/base/warn-once.js';
import {
  objectionOutsideTransaction,
  onLateForRollback,
  publishingTransaction,
  UnderWay,
  type CommitWriter,
  type OpenTransaction,
} from '../../transaction/extension.js';
import { toCloudEvent } from '../format/cloud-event.js';
import type { Codecs } from '../format/codecs.js';
import { toJson } from '../format/to-json.js';
import { ExpectedEvents } from './expected-events.js';
import type { Encoded } from './insert-events.js';

/** Up to so many events of a transaction are stored one by one, so that each carries the trace of its own publish. */
const MOST_APART = 10;

/** What storing an event takes. */
export interface StoreSettings {
  readonly context: ExtensionHost;
  readonly codecs: Codecs;
  readonly source: string;
  readonly writer: CommitWriter;
  readonly requireTransaction: boolean;
  /** Stores the events in the template's current transaction, or in a new one. */
  insert(events: readonly Encoded[]): Promise<void>;
}

interface Outgoing extends Encoded {
  /** The events of its transaction that nobody has begun to store. They all share one fate. */
  readonly unstored: Set<Outgoing>;
  readonly occupant: ReturnType<CommitWriter['occupant']>;
  stored?: Promise<void>;
}

/** One publish has one id, however many stores it reaches. A queue keeps one job for an id. */
const ids = new WeakMap<object, string>();

/** Stores a context's events of externalized classes. */
export class DurableStore implements EventStore<Outgoing> {
  readonly name = 'DurableEvents';
  readonly holder: CallHolder;
  /** The statements that are running. */
  readonly writes = new UnderWay();
  /** The transactions that have events and have not ended. */
  readonly transactions = new UnderWay();
  private readonly expected = new ExpectedEvents();
  private readonly unstored = new WeakMap<OpenTransaction, Set<Outgoing>>();

  constructor(private readonly settings: StoreSettings) {
    this.holder = settings.writer.holder;
  }

  keeps(event: ApplicationEvent): boolean {
    return this.settings.codecs.forEvent(event) !== undefined;
  }

  expect(event: ApplicationEvent): void {
    const { codecs, requireTransaction, context } = this.settings;
    const { type } = codecs.forEvent(event)!;
    const objection = requireTransaction && objectionOutsideTransaction(event);
    if (objection) throw objection;
    this.expected.expect(event, type);
    onLateForRollback(() =>
      warnOnce(
        `An event of the type ${type} is not stored, as it was published by a timer or a promise of a transaction that ` +
          'did not commit. To store it in any case, publish it in an execute of its own.',
      ),
    );
    // A child would pass over its closed parent in silence.
    if (context.isClosed())
      throw new Error(`The context that stores ${type} events is closed. Publish before its close() has ended.`);
  }

  capture(event: ApplicationEvent, publish: object): Outgoing {
    this.expected.arrive(event);
    const transaction = publishingTransaction();
    try {
      if (!ids.has(publish)) ids.set(publish, randomUUID());
      const encoded = this.encode(event, ids.get(publish)!);
      const outgoing = {
        ...encoded,
        unstored: this.unstoredIn(transaction),
        occupant: this.settings.writer.occupant(),
      };
      outgoing.unstored.add(outgoing);
      return outgoing;
    } catch (error) {
      // The changes must not commit without their event, even if the publisher swallows this.
      transaction?.doom(error);
      throw error;
    }
  }

  /** The first of many events stores them all, and the others get the same outcome. */
  write(outgoing: Outgoing): Promise<void> {
    if (outgoing.stored) return outgoing.stored;
    const { unstored, occupant } = outgoing;
    const events = unstored.size > MOST_APART ? [...unstored] : [outgoing];
    const attempt = (): Promise<void> => this.settings.insert(events);
    // The pool may have given up waiting for a connection. An event has one id, so a second attempt cannot double it.
    const stored = this.writes.track(occupant ? attempt().catch(() => occupant.whenEnded().then(attempt)) : attempt());
    for (const each of events) {
      each.stored = stored;
      unstored.delete(each);
    }
    return stored;
  }

  private encode(event: ApplicationEvent, id: string): Encoded {
    const { codecs, source } = this.settings;
    const codec = codecs.forEvent(event)!;
    const data = codec.encode(codec.unwraps ? (event as PayloadApplicationEvent).payload : event);
    const json = toJson(data, `An event of the type ${codec.type} cannot be stored`);
    const types = [codec, ...codecs.inheritedBy(codec.prototype)].map(({ type }) => type);
    return { event: toCloudEvent(id, source, codec.type, json), size: json.length, types };
  }

  private unstoredIn(transaction: OpenTransaction | undefined): Set<Outgoing> {
    if (transaction === undefined) return new Set();
    if (!this.unstored.has(transaction)) {
      this.unstored.set(transaction, new Set());
      // A timer of the work may keep the transaction for good, but must not keep its events.
      void this.transactions.track(transaction.whenCompleted().then(() => this.unstored.delete(transaction)));
    }
    return this.unstored.get(transaction)!;
  }
}
