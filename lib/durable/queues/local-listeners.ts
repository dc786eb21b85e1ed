import type { ExtensionHost } from '../../application/extension.js';
import { className } from '../../core/base/describe.js';
import { Unobserved } from '../../core/base/unobserved.js';
import { ListenerSubscription, STATE, type Subscription } from '../../core/storage/subscription.js';
import { Turns, UnderWay } from '../../transaction/extension.js';
import { Codecs, isUnder, type Codec } from '../format/codecs.js';
import type { Boss } from './boss.js';
import { deliverJob, type DurableListener } from './deliver-job.js';
import type { ListenerQueue } from './listener-queue.js';
import { Workers } from './workers.js';

/** The checked options of `addListener`. */
export interface ListenerSettings {
  readonly concurrency: number;
  readonly retryLimit: number;
  readonly retryDelay: number;
}

interface Entry extends DurableListener {
  readonly queue: ListenerQueue;
  readonly workers: Workers;
  readonly subscription: ListenerSubscription;
}

/** The durable listeners of this process, and all that `close` must wait for. */
export class LocalListeners extends Unobserved {
  readonly codecs = new Codecs();
  private readonly entries = new Set<Entry>();
  /** What `close` waits for. A running listener may publish, which begins more. */
  readonly underWay = new UnderWay();
  /** Resolves when the types that were externalized after a listener was added are subscribed. */
  subscribed: Promise<unknown> = Promise.resolve();
  /** Changes to subscriptions take effect in the order in which they were asked for. */
  private readonly changes = new Turns();
  private closed = false;

  constructor(
    readonly boss: Boss,
    private readonly context: ExtensionHost,
  ) {
    super();
  }

  async add(queue: ListenerQueue, target: DurableListener, settings: ListenerSettings): Promise<Subscription> {
    this.checkAddable(queue.name, target.prototype);
    const workers = new Workers(this.boss, queue.name, (job) => deliverJob(job, target, this.codecs, this.context));
    const subscription = new ListenerSubscription({ unsubscribe: () => this.dispose(entry) });
    const entry: Entry = { ...target, queue, workers, subscription };
    await this.underWay.track(this.start(entry, settings));
    return subscription;
  }

  /** Also subscribes the listeners of its superclasses to it. */
  externalize(codec: Codec): void {
    this.codecs.add(codec);
    this.context.storeChanged();
    for (const entry of this.entries) {
      if (!isUnder(codec, entry.prototype)) continue;
      const subscribing = this.changes.take(() => entry.queue.extendTo(codec.type));
      this.subscribed = this.inBackground(subscribing, entry);
    }
  }

  retire(queue: ListenerQueue): Promise<void> {
    return this.changes.take(() => queue.retire());
  }

  async close(): Promise<void> {
    this.closed = true;
    for (const entry of this.entries) this.dispose(entry);
    await this.underWay.settled();
  }

  private checkAddable(name: string, prototype: object): void {
    if (this.closed || this.context.isClosing())
      throw new Error('This DurableEvents is closed. Add listeners before close().');
    if (this.codecs.under(prototype).length === 0) {
      throw new TypeError(
        `Neither ${className(prototype)} nor a subclass is externalized. Call externalize before addListener.`,
      );
    }
    const other = [...this.entries].find((entry) => entry.queue.name === name && entry.prototype !== prototype);
    if (other)
      throw new TypeError(
        `The name ${name} already listens for ${className(other.prototype)}. Give each class a name of its own.`,
      );
  }

  private async start(entry: Entry, { concurrency, retryLimit, retryDelay }: ListenerSettings): Promise<void> {
    const { queue, workers, prototype } = entry;
    try {
      await this.changes.take(async () => {
        await queue.create(retryLimit, retryDelay);
        this.entries.add(entry);
        for (const { type } of this.codecs.under(prototype)) await queue.subscribe(type);
      });
      if (!this.closed) await workers.start(concurrency);
    } catch (error) {
      this.dispose(entry);
      throw error;
    }
    // Even if close has stopped some workers already, another may have been starting.
    if (this.closed) this.dispose(entry);
  }

  private dispose(entry: Entry): void {
    this.entries.delete(entry);
    entry.subscription[STATE].end();
    void this.inBackground(entry.workers.stop(), entry);
  }

  private inBackground(promise: Promise<void>, { name, listener }: Entry): Promise<void> {
    return this.underWay.track(
      promise.catch((error: unknown) => this.context.report(error, { listener, event: undefined }, name)),
    );
  }
}
