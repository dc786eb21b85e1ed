import { randomUUID } from 'node:crypto';
import { eventClassName, type EventStore, type ExtensionHost } from '../../application/extension.js';
import type { ApplicationEvent, PayloadApplicationEvent } from '../../application/index.js';
import { UnderWay } from '../../base/index.js';
import { identityOf, innermostTransaction, objectionTo, type OpenTransaction } from '../../transaction/extension.js';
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

/** A publish has one event id, however many stores it reaches. A queue keeps only one job for each id. */
const ids = new WeakMap<object, string>();

/** Puts a context's events of externalized classes in the outbox of the transaction in which they are published. */
export class DurableStore implements EventStore {
  /** The statements that are running. */
  readonly writes = new UnderWay();
  /** The transactions that have events and have not ended. */
  readonly transactions = new UnderWay();
  private readonly template: object;
  private readonly outboxes = new Map<OpenTransaction, Outbox>();

  constructor(private readonly settings: StoreSettings) {
    this.template = identityOf(settings.transactions);
  }

  keeps(event: ApplicationEvent): boolean {
    return this.settings.codecs.forEvent(event) !== undefined;
  }

  take(event: ApplicationEvent, publish: object): void {
    const { codecs, context, source, metadata } = this.settings;
    const transaction = this.transactionFor(event);
    const codec = codecs.forEvent(event)!;
    // Without this error, a child context would skip its closed parent, and the event would be lost unnoticed.
    if (context.isClosed())
      throw new Error(`The context that stores ${codec.type} events is closed. Publish before its close() has ended.`);
    const encoded = encode(codec, codec.unwraps ? (event as PayloadApplicationEvent).payload : event, metadata);
    // `toLowerCase` makes V8 flatten the id. As twenty concatenated pieces, it would take ten times the memory.
    if (!ids.has(publish)) ids.set(publish, randomUUID().toLowerCase());
    const parts = { id: ids.get(publish)!, source, types: codecs.typesOf(codec), time: Date.now(), ...encoded };
    this.outboxOf(transaction.root, event).add(parts, transaction);
  }

  /** The work must not commit without its event, even if it swallows the error. What was taken rolls back with it. */
  onRefused(error: unknown): void {
    innermostTransaction()?.doom(error);
  }

  /** Only the innermost transaction will do: in one further out, the event would survive the inner one's rollback. */
  private transactionFor(event: ApplicationEvent): OpenTransaction {
    const transaction = innermostTransaction()?.joinable;
    if (transaction === undefined) throw objectionTo(eventClassName(event));
    if (transaction.template === this.template) return transaction;
    throw new Error(
      `${eventClassName(event)} was published in a transaction of another template than the one that stores it, so ` +
        'the two could not commit together. Publish in an execute of the template that DurableEvents was given.',
    );
  }

  private outboxOf(transaction: OpenTransaction, first: ApplicationEvent): Outbox {
    const { context, transactions, insert } = this.settings;
    let outbox = this.outboxes.get(transaction);
    if (outbox !== undefined) return outbox;
    outbox = new Outbox(transaction, (events) => this.writes.track(transactions.execute((tx) => insert(events, tx))));
    this.outboxes.set(transaction, outbox);
    const ended = transaction.whenEnded().then(() => this.outboxes.delete(transaction));
    context.keepBusy(`DurableEvents on ${eventClassName(first)}`, this.transactions.track(ended));
    return outbox;
  }
}
