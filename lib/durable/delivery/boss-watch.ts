import { host } from '../../base/index.js';
import { detached } from '../../transaction/extension.js';
import { poolOf, type Boss, type Connection, type Pool } from '../queues/boss.js';

const SILENT_SECONDS = 45;
/** While a fetch is silent, a connection that has been in use for this long counts as silent too. */
const STUCK_SECONDS = 30;

const watches = /* @__PURE__ */ new WeakMap<Boss, BossWatch>();

/** The workers of one listener. */
export interface Watched {
  /** The ids of the workers that are in no call, and so should fetch at least once a second. */
  lookingIds(): string[];
  report(error: Error): void;
  /** Called once `boss.stop()` has ended the workers. */
  onStopped(): void;
}

/**
 * Notices when a pg-boss no longer delivers: it has been stopped, or a fetch gets no answer. Without a `query_timeout`,
 * pg-boss would wait for that answer for good, so the watch closes the connections that are stuck.
 */
export class BossWatch {
  private readonly watched = new Set<Watched>();
  /** For each worker's id: the worker's last sign of life, and for how many seconds that sign has not changed. */
  private signs = new Map<string, { readonly sign: string; readonly seconds: number }>();
  private isPlanned = false;
  private pool: Pool | undefined = undefined;
  /** The pool's connections that are in use, each with the seconds for which it has been. */
  private readonly inUse = new Map<Connection, number>();

  private constructor(private readonly boss: Boss) {
    boss.on('stopped', () => this.watched.forEach((workers) => workers.onStopped()));
  }

  /** The one watch of a boss, so that its listeners do not grow with each `DurableEvents`. */
  static of(boss: Boss): BossWatch {
    if (!watches.has(boss)) watches.set(boss, new BossWatch(boss));
    return watches.get(boss)!;
  }

  /** Watches the workers until the returned function is called. */
  add(workers: Watched): () => void {
    this.followPool();
    this.watched.add(workers);
    this.lookLater();
    return () => void this.watched.delete(workers);
  }

  /** pg-boss has a new pool after each start. */
  private followPool(): void {
    const pool = poolOf(this.boss);
    if (pool === this.pool) return;
    this.pool = pool;
    pool?.on('acquire', (connection) => this.inUse.set(connection, 0));
    pool?.on('release', (_, connection) => this.inUse.delete(connection));
  }

  /** Closing a connection fails its statement, after which pg-boss goes on with a new connection. */
  private closeStuck(): void {
    for (const [connection, seconds] of this.inUse) if (seconds >= STUCK_SECONDS) connection.end().catch(() => {});
  }

  /** Counts seconds by its own runs, not by the clock, so a blocked event loop is not taken for a silent database. */
  private look(): void {
    const states = new Map(this.boss.getWipData().map((state) => [state.id, state]));
    for (const [connection, seconds] of this.inUse) this.inUse.set(connection, seconds + 1);
    const earlier = this.signs;
    this.signs = new Map();
    for (const { lookingIds, report } of this.watched) {
      for (const id of lookingIds().filter((each) => states.has(each))) {
        const sign = `${states.get(id)!.lastFetchedOn} ${states.get(id)!.lastErrorOn}`;
        const seconds = earlier.get(id)?.sign === sign ? earlier.get(id)!.seconds + 1 : 0;
        this.signs.set(id, { sign, seconds });
        if (seconds === SILENT_SECONDS) report(silenceError());
        if (seconds >= SILENT_SECONDS) this.closeStuck();
      }
    }
  }

  private lookLater(): void {
    if (this.isPlanned || this.watched.size === 0) return;
    this.isPlanned = true;
    const look = (): void => {
      this.isPlanned = false;
      this.look();
      this.lookLater();
    };
    // The timer must not keep the process alive once pg-boss has been stopped.
    (detached(() => host.setTimeout(look, 1000)) as { unref?(): void }).unref?.();
  }
}

function silenceError(): Error {
  return new Error(
    `The database has not answered a fetch for ${SILENT_SECONDS} s, so this listener gets no events. The connection may have ` +
      "fallen silent. One of pg-boss's own pool is now replaced. To recover sooner, give the pool query_timeout: 30_000.",
  );
}
