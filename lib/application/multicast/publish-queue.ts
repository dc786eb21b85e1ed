import { inThisAsyncContext } from '../../base/index.js';
import { FireQueue } from '../../core/extension.js';

/** A publish, which keeps its reserved room while it waits. */
interface Queued {
  isQueued: boolean;
  release(): void;
}

/** The `queueNested` option of a context. */
export class PublishQueue {
  private readonly fires = new FireQueue();
  /** Set during `drain`. */
  private waiting: Set<Queued> | undefined = undefined;

  get isDraining(): boolean {
    return this.waiting !== undefined;
  }

  /** Runs the outermost publish, and then each one that is added meanwhile. */
  drain(outermost: () => void): void {
    const waiting = new Set<Queued>();
    this.waiting = waiting;
    try {
      this.fires.run(outermost);
    } finally {
      this.waiting = undefined;
      // An event cycle has ended the draining before these had their turn.
      for (const publish of waiting) this.leave(publish, () => publish.release());
    }
  }

  /** Lets the rest of a publish wait for its turn, in its own async context. */
  add(publish: Queued, rest: () => void): void {
    this.fires.run(inThisAsyncContext(() => this.leave(publish, rest)));
    this.waiting!.add(publish);
    publish.isQueued = true;
  }

  private leave(publish: Queued, next: () => void): void {
    this.waiting?.delete(publish);
    publish.isQueued = false;
    next();
  }
}
