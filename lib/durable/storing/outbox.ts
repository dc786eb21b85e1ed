import { Buffer } from 'node:buffer';
import { captureContext, type CapturedContext, type OpenTransaction } from '../../transaction/extension.js';
import type { EventParts } from '../format/cloud-event.js';

/** The most events, and the most bytes of their data and metadata, that wait in one outbox. */
const MAX_EVENTS = 100_000;
const MAX_MIB = 128;

/** Up to this many events of a transaction are stored one by one, so that each carries the trace of its own publish. */
const MOST_APART = 10;

interface Entry {
  readonly event: EventParts;
  readonly bytes: number;
  /** The transaction or savepoint, and the async context, in which the event was published. */
  readonly publishedIn: OpenTransaction;
  readonly context: CapturedContext;
}

/** The events of one transaction and its savepoints, from their publish until they are written before the commit. */
export class Outbox {
  private entries: Entry[] = [];
  private bytes = 0;
  private isFlushPlanned = false;

  /** @param write stores events in the transaction that the running code is in. */
  constructor(
    private readonly transaction: OpenTransaction,
    private readonly write: (events: readonly EventParts[]) => Promise<void>,
  ) {}

  /** @throws {RangeError} if the outbox is full. */
  add(event: EventParts, publishedIn: OpenTransaction): void {
    const bytes = Buffer.byteLength(event.json) + Buffer.byteLength(event.metadata ?? '');
    if (!this.fits(bytes)) this.dropRolledBack();
    if (!this.fits(bytes)) {
      throw new RangeError(
        `An event of the type ${event.types[0]} cannot be stored: a transaction holds at most ${MAX_EVENTS} durable ` +
          `events, with ${MAX_MIB} MiB of data. Split the work into several transactions.`,
      );
    }
    if (!this.isFlushPlanned) this.transaction.beforeCommit(() => this.flush());
    this.isFlushPlanned = true;
    this.entries.push({ event, bytes, publishedIn, context: captureContext() });
    this.bytes += bytes;
  }

  private fits(bytes: number): boolean {
    return this.entries.length < MAX_EVENTS && this.bytes + bytes <= MAX_MIB * 2 ** 20;
  }

  private dropRolledBack(): void {
    this.entries = this.entries.filter(({ publishedIn }) => publishedIn.outcome === undefined);
    this.bytes = this.entries.reduce((sum, { bytes }) => sum + bytes, 0);
  }

  /** Writes the events so far. An event that is added from now on, as by a `BEFORE_COMMIT` listener, plans another. */
  private async flush(): Promise<void> {
    this.dropRolledBack();
    const due = this.entries.splice(0);
    this.bytes = 0;
    this.isFlushPlanned = false;
    for (const entries of due.length > MOST_APART ? [due] : due.map((entry) => [entry])) {
      // The transaction may have been ended meanwhile, as by a timeout. A write would then commit alone.
      if (!this.transaction.joinable) return;
      await entries[0]!.context.runInAsyncScope(() => this.write(entries.map(({ event }) => event)));
    }
  }
}
