import { randomUUID } from 'node:crypto';
import type { CallHolder, EventStore, ExtensionHost } from '../../application/extension.js';
import type { ApplicationEvent, PayloadApplicationEvent } from '../../application/index.js';
import { warnOnce } from '../../core/extension.js';
import {
  objectionOutsideTransaction,
  onLateForRollback,
  publishingTransaction,
  UnderWay,
  type CommitWriter,
  type OpenTransaction,
} from '../../transaction/extension.js';
import type { EventParts } from '../format/cloud-event.js';
import type { Codecs } from '../format/codecs.js';
import { encode } from '../format/encode.js';
import { Outbox } from './outbox.js';

/** What storing an event takes. */
export interface StoreSettings {
  readonly context: ExtensionHost;
  readonly codecs: Codecs;
  readonly source: string;
  readonly writer: CommitWriter;
  readonly requireTransaction: boolean;
  readonly metadata: () => unknown;
  /** Stores the events in the template's current transaction, or in a new one. */
  insert(events: readonly EventParts[]): Promise<void>;
}

interface Outgoing extends EventParts {
  /** Unless it was published outside any transaction. */
  readonly outbox: Outbox<Outgoing> | undefined;
  readonly occupant: ReturnType<CommitWriter['occupant']>;
  stored: Promise<void> | undefined;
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
  private readonly outboxes = new WeakMap<OpenTransaction, Outbox<Outgoing>>();

  constructor(private readonly settings: StoreSettings) {
    this.holder = settings.writer.holder;
  }

  keeps(event: ApplicationEvent): boolean {
    return this.settings.codecs.forEvent(event) !== undefined;
  }

  expect(event: ApplicationEvent, publish: object): void {
    const { codecs, requireTransaction, context } = this.settings;
    const { type } = codecs.forEvent(event)!;
    const objection = requireTransaction && objectionOutsideTransaction(event);
    if (objection) throw objection;
    this.outbox()?.expect(publish, type);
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
    const outbox = this.outbox();
    const make = (): Outgoing => this.outgoing(event, publish, outbox);
    return outbox ? outbox.add(publish, make) : make();
  }

  /** The first of many events stores them all, and the others get the same outcome. */
  write(outgoing: Outgoing): Promise<void> {
    if (outgoing.stored) return outgoing.stored;
    const { outbox, occupant } = outgoing;
    const events = outbox?.take(outgoing) ?? [outgoing];
    const attempt = (): Promise<void> => this.settings.insert(events);
    // The pool may have given up waiting for a connection. An event has one id, so a second attempt cannot double it.
    const stored = this.writes.track(occupant ? attempt().catch(() => occupant.whenEnded().then(attempt)) : attempt());
    for (const each of events) each.stored = stored;
    return stored;
  }

  private outgoing(event: ApplicationEvent, publish: object, outbox: Outgoing['outbox']): Outgoing {
    const { codecs, source, writer } = this.settings;
    const codec = codecs.forEvent(event)!;
    const value = codec.unwraps ? (event as PayloadApplicationEvent).payload : event;
    const { json, metadata, due } = encode(codec, value, this.settings.metadata);
    // `toLowerCase` makes V8 join the id's twenty pieces, which take ten times the room.
    if (!ids.has(publish)) ids.set(publish, randomUUID().toLowerCase());
    const [id, types] = [ids.get(publish)!, codecs.typesOf(codec)];
    return {
      id,
      source,
      types,
      time: Date.now(),
      json,
      metadata,
      due,
      outbox,
      occupant: writer.occupant(),
      stored: undefined,
    };
  }

  /** That of the transaction which an event belongs to if it is published now. */
  private outbox(): Outbox<Outgoing> | undefined {
    const transaction = publishingTransaction();
    if (transaction !== undefined && !this.outboxes.has(transaction)) {
      this.outboxes.set(transaction, new Outbox(transaction));
      // A timer of the work may keep the transaction for good, but must not keep its events.
      void this.transactions.track(transaction.whenCompleted().then(() => this.outboxes.delete(transaction)));
    }
    return transaction && this.outboxes.get(transaction);
  }
}
