import { randomUUID } from 'node:crypto';
import type { CallHolder, EventStore, ExtensionHost } from '../../application/extension.js';
import type { ApplicationEvent, PayloadApplicationEvent } from '../../application/index.js';
import {
  commitWriter,
  publishingTransaction,
  UnderWay,
  type CommitWriter,
  type OpenTransaction,
} from '../../transaction/extension.js';
import type { TransactionTemplate } from '../../transaction/index.js';
import type { EventParts } from '../format/cloud-event.js';
import type { Codecs } from '../format/codecs.js';
import { encode } from '../format/encode.js';
import { Outbox } from './outbox.js';

/** What the store depends on. */
export interface StoreSettings {
  readonly context: ExtensionHost;
  readonly codecs: Codecs;
  readonly source: string;
  readonly transactions: TransactionTemplate<unknown>;
  readonly metadata: () => unknown;
  /** Stores the events in that transaction of the template. */
  insert(events: readonly EventParts[], tx: unknown): Promise<void>;
}

interface Outgoing extends EventParts {
  /** `undefined` if the event was published outside any transaction. */
  readonly outbox: Outbox<Outgoing> | undefined;
  readonly occupant: ReturnType<CommitWriter['occupant']>;
  stored: Promise<void> | undefined;
}

/** A publish has one event id, however many stores it reaches. A queue keeps only one job for each id. */
const ids = new WeakMap<object, string>();

/** Stores a context's events of externalized classes. */
export class DurableStore implements EventStore<Outgoing> {
  readonly name = 'DurableEvents';
  readonly holder: CallHolder;
  private readonly writer: CommitWriter;
  /** The statements that are running. */
  readonly writes = new UnderWay();
  /** The transactions that have events and have not ended. */
  readonly transactions = new UnderWay();
  private readonly outboxes = new WeakMap<OpenTransaction, Outbox<Outgoing>>();

  constructor(private readonly settings: StoreSettings) {
    this.writer = commitWriter(settings.transactions);
    this.holder = this.writer.holder;
  }

  keeps(event: ApplicationEvent): boolean {
    return this.settings.codecs.forEvent(event) !== undefined;
  }

  expect(event: ApplicationEvent, publish: object): void {
    const { codecs, context } = this.settings;
    const { type } = codecs.forEvent(event)!;
    this.outbox()?.expect(publish, type);
    // Without this error, a child context would skip its closed parent, and the event would be lost unnoticed.
    if (context.isClosed())
      throw new Error(`The context that stores ${type} events is closed. Publish before its close() has ended.`);
  }

  capture(event: ApplicationEvent, publish: object): Outgoing {
    const outbox = this.outbox();
    const make = (): Outgoing => this.outgoing(event, publish, outbox);
    return outbox ? outbox.add(publish, make) : make();
  }

  /** If an outbox has many events, the first write stores them all, and the later writes share its outcome. */
  write(outgoing: Outgoing): Promise<void> {
    if (outgoing.stored) return outgoing.stored;
    const { outbox, occupant } = outgoing;
    const events = outbox?.take(outgoing) ?? [outgoing];
    const attempt = (): Promise<void> => this.settings.transactions.execute((tx) => this.settings.insert(events, tx));
    // While the occupant holds a connection, the pool may give up waiting for another. So a failed write is tried again
    // once the occupant has ended. An event has one id, so the second attempt cannot store it twice.
    const stored = this.writes.track(occupant ? attempt().catch(() => occupant.whenEnded().then(attempt)) : attempt());
    for (const each of events) each.stored = stored;
    return stored;
  }

  private outgoing(event: ApplicationEvent, publish: object, outbox: Outgoing['outbox']): Outgoing {
    const { codecs, source } = this.settings;
    const codec = codecs.forEvent(event)!;
    const value = codec.unwraps ? (event as PayloadApplicationEvent).payload : event;
    const { json, metadata, due } = encode(codec, value, this.settings.metadata);
    // `toLowerCase` makes V8 flatten the id. As twenty concatenated pieces, it would take ten times the memory.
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
      occupant: this.writer.occupant(),
      stored: undefined,
    };
  }

  /** The outbox of the transaction that an event would belong to if it were published now. */
  private outbox(): Outbox<Outgoing> | undefined {
    const transaction = publishingTransaction();
    if (transaction !== undefined && !this.outboxes.has(transaction)) {
      this.outboxes.set(transaction, new Outbox(transaction));
      // A timer that the work has set may keep the transaction object alive for good, but must not keep its events.
      void this.transactions.track(transaction.whenCompleted().then(() => this.outboxes.delete(transaction)));
    }
    return transaction && this.outboxes.get(transaction);
  }
}
