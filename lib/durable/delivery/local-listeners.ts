import type { ExtensionHost } from '../../application/extension.js';
import type { ApplicationEvent, ApplicationListenerInfo } from '../../application/index.js';
import { className, ListenerSubscription, STATE, warnOnce } from '../../core/extension.js';
import { LOWEST_PRECEDENCE, type Subscription } from '../../core/index.js';
import { Turns, UnderWay } from '../../transaction/extension.js';
import type { DurableListener } from '../durable-listener.js';
import { isUnder, type Codec, type Codecs } from '../format/codecs.js';
import type { Boss, Job, JobResult } from '../queues/boss.js';
import { ListenerQueue } from '../queues/listener-queue.js';
import { Batch, type Recipient } from './batch.js';
import { Workers } from './workers.js';

interface Entry {
  readonly target: DurableListener;
  readonly queue: ListenerQueue;
  readonly workers: Workers;
  /** Shared by the methods of a registered object. */
  readonly subscription: ListenerSubscription;
}

/** The durable listeners of this process, and the calls that they are making. */
export class LocalListeners {
  /** The adds, subscriptions, batches and stops that have not ended. */
  readonly underWay = new UnderWay();
  /** Resolves when the types that were externalized after a listener was added are subscribed. */
  subscribed: Promise<unknown> = Promise.resolve();
  private readonly entries = new Set<Entry>();
  private readonly batches = new Set<Batch>();
  /** Changes to subscriptions take effect in the order in which they were asked for. */
  private readonly turns = new Turns();
  /** While it is set, names are subscribed, but their workers wait here. */
  private held: Entry[] | undefined = undefined;
  private batchCount = 0;
  private closed = false;
  private givenUp: string | undefined = undefined;

  constructor(
    private readonly boss: Boss,
    private readonly codecs: Codecs,
    private readonly context: ExtensionHost,
  ) {}

  /** Adds all of them under one subscription, or none. */
  async add(targets: readonly DurableListener[]): Promise<Subscription> {
    const subscription = new ListenerSubscription({
      unsubscribe: () => entries.forEach((entry) => this.remove(entry)),
    });
    const entries: Entry[] = targets.map((target) => {
      const recipient = { target, codecs: this.codecs, context: this.context, slowJobs: new Set<string>() };
      const workers = new Workers(this.boss, target.name, target.settings, (jobs) => this.deliver(jobs, recipient));
      return { target, subscription, workers, queue: new ListenerQueue(this.boss, target.name) };
    });
    this.forgetStopped();
    const others = [...this.entries].map(({ target }) => target);
    targets.forEach((target, i) => this.check(target, [...others, ...targets.slice(0, i)]));
    for (const entry of entries) this.entries.add(entry);
    try {
      await this.underWay.track(this.start(entries));
    } catch (error) {
      subscription.dispose();
      throw error;
    }
    return subscription;
  }

  /** Removes the listeners whose workers `boss.stop()` has ended, so that they can be added again. */
  forgetStopped(): void {
    for (const { workers, subscription } of this.entries) if (workers.wereStoppedByBoss()) subscription.dispose();
  }

  /** Subscribes the listeners of a class's superclasses to it. */
  extendTo(codec: Codec): void {
    for (const { target, queue } of this.entries) {
      if (!isUnder(codec, target.prototype)) continue;
      const failure = { listener: target.listener, event: undefined };
      const label = `${target.name}, in subscribing to ${codec.type}`;
      const subscribing = this.turns.take(() => queue.extendTo(codec.type));
      this.subscribed = this.underWay.track(subscribing.catch((error) => this.context.report(error, failure, label)));
    }
  }

  retire(queue: ListenerQueue): Promise<void> {
    return this.turns.take(() => queue.retire());
  }

  /** All of them, or those that would get the event. */
  describe(event?: ApplicationEvent): ApplicationListenerInfo[] {
    const codec = event && this.codecs.forEvent(event);
    return [...this.entries].flatMap(({ target: { name, listener, eventClass, prototype } }) => {
      if (event && !(codec && isUnder(codec, prototype))) return [];
      return { name, listener, selector: eventClass, order: LOWEST_PRECEDENCE, async: true, phase: undefined };
    });
  }

  /** Keeps the listeners that are added from now on from getting calls, until the result is called. */
  hold(): () => Promise<void> {
    const held: Entry[] = [];
    this.held = held;
    return async () => {
      this.held = undefined;
      await this.underWay.track(Promise.all(held.splice(0).map(({ workers }) => workers.start())));
    };
  }

  /** Resolves when every listener has once found nothing due, and tells whether any had something before that. */
  async drain(): Promise<boolean> {
    const before = this.batchCount - this.batches.size;
    await this.underWay.settled();
    await Promise.all([...this.entries].map(({ workers }) => workers.drain()));
    return this.batchCount > before;
  }

  /** Stops fetching. The running batches go on, and `underWay` has them. */
  close(): void {
    this.closed = true;
    for (const entry of this.entries) this.remove(entry);
  }

  /** Leaves the events of the running batches, and of any that a last fetch brings, for a retry. Returns the calls' labels. */
  giveUp(message: string): string[] {
    this.givenUp = message;
    const labels = [...this.batches].map(({ label }) => label);
    for (const batch of this.batches) batch.giveUp(message);
    return labels;
  }

  private check({ name, prototype, listener, method }: DurableListener, others: DurableListener[]): void {
    if (this.closed || this.context.isClosing())
      throw new Error('This DurableEvents is closed. Add listeners before close().');
    const [type, codecs] = [className(prototype), this.codecs.under(prototype)];
    if (codecs.length === 0) {
      throw new TypeError(`Neither ${type} nor a subclass is externalized. Call externalize before addListener.`);
    }
    for (const other of others.filter((each) => each.name === name)) {
      if (other.prototype !== prototype) {
        throw new TypeError(
          `The name ${name} already listens for ${className(other.prototype)}. Give each class a name of its own.`,
        );
      }
      if (other.listener === listener && other.method === method) continue;
      warnOnce(
        `The name ${name} has two listeners in this process, and each event goes to only one. Give each a name of its own.`,
      );
    }
    if (codecs.some((codec) => codec.prototype === prototype)) return;
    warnOnce(
      `The name ${name} listens for ${type}, which is not externalized itself, so it misses any subclass that this process ` +
        `does not know. Externalize ${type} too, in every process: such events are then kept for it.`,
    );
  }

  private async start(entries: Entry[]): Promise<void> {
    await this.turns.take(async () => {
      for (const { queue, target } of entries) await queue.create(target.settings);
      for (const { queue, target } of entries) {
        for (const { type } of this.codecs.under(target.prototype)) await queue.subscribe(type);
      }
    });
    if (this.held) this.held.push(...entries);
    else await Promise.all(entries.map(({ workers }) => workers.start()));
  }

  private async deliver(jobs: Job[], recipient: Recipient): Promise<JobResult[]> {
    const batch = new Batch(jobs, recipient);
    if (this.givenUp !== undefined) batch.giveUp(this.givenUp);
    this.batchCount++;
    this.batches.add(batch);
    // Once pg-boss has been stopped, no worker waits for it.
    return this.underWay.track(batch.run().finally(() => this.batches.delete(batch)));
  }

  private remove(entry: Entry): void {
    this.entries.delete(entry);
    entry.subscription[STATE].end();
    void this.underWay.track(entry.workers.stop());
  }
}
