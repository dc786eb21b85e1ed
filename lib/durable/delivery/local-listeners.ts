import type { ApplicationEvent, ApplicationListenerInfo } from '../../application/index.js';
import { endsWithin, Turns, UnderWay } from '../../base/index.js';
import { SubscriptionGroup } from '../../core/extension.js';
import { LOWEST_PRECEDENCE, type Subscription } from '../../core/index.js';
import { withOverrides, type DurableListener } from '../durable-listener.js';
import type { EventParts } from '../format/cloud-event.js';
import { isUnder, type Codec } from '../format/codecs.js';
import { readJob, subscribersOf } from '../queues/adapter.js';
import type { Db, Job, JobResult } from '../queues/boss.js';
import { ListenerQueue } from '../queues/listener-queue.js';
import { Batch, type DeliverySettings } from './batch.js';
import { BossWatch } from './boss-watch.js';
import { checkListener } from './check-listener.js';
import { Workers } from './workers.js';

/** How long a commit waits for an add. The add may need the very connection that the transaction holds, as on PGlite. */
const ADD_WAIT_MS = 3000;

interface Entry {
  readonly target: DurableListener;
  readonly queue: ListenerQueue;
  readonly workers: Workers;
  unwatch?: () => void;
  /** Shared by the methods of a registered object. */
  readonly group: SubscriptionGroup;
}

/** The durable listeners of this process. */
export class LocalListeners {
  /** The adds, subscriptions, batches and stops that have not ended. */
  readonly underWay = new UnderWay();
  private readonly running = new Set<Batch>();
  private batchesBegun = 0;
  private readonly entries = new Set<Entry>();
  /** The listeners whose subscriptions are still being written. No promise rejects. */
  private readonly subscribing = new Map<DurableListener, Promise<unknown>>();
  /** Changes to subscriptions take effect in the order in which they were asked for. */
  private readonly turns = new Turns();
  /** Set during a `hold`. New listeners are still subscribed, but wait here for their workers to start. */
  private held: Entry[] | undefined = undefined;
  private closed = false;
  private readonly watch: BossWatch;

  constructor(
    private readonly settings: DeliverySettings,
    private readonly overrides: Parameters<typeof withOverrides>[1],
  ) {
    this.watch = BossWatch.of(settings.boss);
  }

  /** Adds all the listeners under one subscription. If any is refused, none is added. */
  async add(given: readonly DurableListener[]): Promise<Subscription> {
    const targets = given.map((target) => withOverrides(target, this.overrides));
    const group = new SubscriptionGroup({ remove: () => entries.forEach((entry) => this.remove(entry)) });
    const subscription = group.subscribe();
    const { boss, codecs, context } = this.settings;
    const entries = targets.map((target) => {
      const workers: Workers = new Workers(boss, target.name, target.settings, (jobs) => this.deliver(jobs, entry));
      const entry: Entry = { target, group, workers, queue: new ListenerQueue(boss, target.name) };
      return entry;
    });
    if (this.closed || context.isClosing())
      throw new Error('This DurableEvents is closed. Add listeners before close().');
    const others = [...this.entries].map(({ target }) => target);
    targets.forEach((target, i) => checkListener(target, [...others, ...targets.slice(0, i)], codecs));
    try {
      for (const entry of entries) this.insert(entry);
      await this.underWay.track(this.start(entries));
    } catch (error) {
      subscription.dispose();
      throw error;
    }
    return subscription;
  }

  /** Subscribes the listeners of a newly externalized class's superclasses to the new type. */
  extendTo(codec: Codec): void {
    for (const { target, queue } of this.entries) {
      if (!isUnder(codec, target.classes)) continue;
      const failure = { listener: target.listener, event: undefined };
      const label = `${target.name}, in subscribing to ${codec.type}`;
      const subscribing = this.turns.take(() => queue.extendTo(codec.type));
      void this.underWay.track(subscribing.catch((error) => this.settings.context.report(error, failure, label)));
    }
  }

  /** Waits for the unfinished adds that want one of the events. Throws if the transaction `db` still lacks such a name. */
  async awaitAdds(events: readonly EventParts[], db: Db): Promise<void> {
    const { boss, codecs } = this.settings;
    for (const [{ name, classes }, subscribed] of [...this.subscribing]) {
      const wanted = codecs.under(classes).filter(({ type }) => events.some(({ types }) => types.includes(type)));
      if (wanted.length > 0) await endsWithin(ADD_WAIT_MS, subscribed);
      for (const { type } of wanted) {
        if ((await subscribersOf(boss, type, db)).includes(name)) continue;
        throw new Error(
          `The listener ${name} was still being added, so it would miss this ${type} event. Await addListener or register before you publish.`,
        );
      }
    }
  }

  retire(queue: ListenerQueue): Promise<void> {
    return this.turns.take(() => queue.retire());
  }

  /** Describes every listener or, given an event, only the listeners that would get it. */
  describe(event?: ApplicationEvent): ApplicationListenerInfo[] {
    const codec = event && this.settings.codecs.forEvent(event);
    return [...this.entries].flatMap(({ target: { name, listener, classes } }) => {
      const selectors = event ? classes.filter((each) => codec && isUnder(codec, [each])).slice(0, 1) : classes;
      return selectors.map((selector) => ({
        name,
        listener,
        selector,
        order: LOWEST_PRECEDENCE,
        async: true,
        phase: undefined,
      }));
    });
  }

  /** Listeners that are added from now on get no calls until the returned function is called. */
  hold(): () => Promise<void> {
    const held: Entry[] = [];
    this.held = held;
    return async () => {
      this.held = undefined;
      await this.underWay.track(Promise.all(held.splice(0).map(({ workers }) => workers.start())));
    };
  }

  /** Resolves when every listener has once found nothing due. The result tells whether any batch ran meanwhile. */
  async drain(): Promise<boolean> {
    const endedBefore = this.batchesBegun - this.running.size;
    await this.underWay.settled();
    await Promise.all([...this.entries].map(({ workers }) => workers.drain()));
    return this.batchesBegun > endedBefore;
  }

  /** Stops fetching. The running calls go on, and `underWay` tracks their batches. */
  close(): void {
    this.closed = true;
    for (const entry of this.entries) this.remove(entry);
  }

  /**
   * Fails the running calls, so that their events are retried. `labels` names those calls. `reported` resolves when the
   * `asyncExceptionHandler` has dealt with the failures.
   */
  giveUp(message: string): { labels: string[]; reported: Promise<unknown> } {
    const batches = [...this.running];
    const labels = batches.flatMap((batch) => batch.labels);
    return { labels, reported: Promise.all(batches.map((batch) => batch.giveUp(message))) };
  }

  private async start(entries: Entry[]): Promise<void> {
    const subscribed = this.turns.take(async () => {
      for (const { queue } of entries) await queue.checkIsOurs();
      for (const { queue, target } of entries) await queue.create(target);
      for (const { queue, target } of entries) {
        for (const { type } of this.settings.codecs.under(target.classes)) await queue.subscribe(type);
      }
    });
    for (const { target } of entries) {
      const forget = (): boolean => this.subscribing.delete(target);
      this.subscribing.set(target, subscribed.then(forget, forget));
    }
    await subscribed;
    if (this.held) this.held.push(...entries);
    else await Promise.all(entries.map(({ workers }) => workers.start()));
  }

  private async deliver(jobs: Job[], entry: Entry): Promise<JobResult[]> {
    const batch = new Batch(jobs.map(readJob), entry.target, this.settings);
    // The listener was removed while this fetch was under way.
    if (!this.entries.has(entry)) batch.stop();
    this.batchesBegun++;
    this.running.add(batch);
    // Tracked here, because no worker waits for the batch once pg-boss has been stopped.
    return this.underWay.track(batch.run().finally(() => this.running.delete(batch)));
  }

  private insert(entry: Entry): void {
    const { target, workers } = entry;
    const failure = { listener: target.listener, event: undefined };
    this.entries.add(entry);
    entry.unwatch = this.watch.add({
      lookingIds: () => workers.lookingIds(),
      onStopped: () => entry.group.owner?.remove(),
      report: (error) => void this.settings.context.report(error, failure, `${target.name}, in fetching`),
    });
  }

  private remove(entry: Entry): void {
    this.entries.delete(entry);
    entry.unwatch?.();
    for (const batch of this.running) if (batch.target === entry.target) batch.stop();
    entry.group.end();
    void this.underWay.track(entry.workers.stop());
  }
}
