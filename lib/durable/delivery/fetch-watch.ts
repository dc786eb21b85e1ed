import { host } from '../../core/extension.js';
import { detached } from '../../transaction/extension.js';
import type { Boss } from '../queues/boss.js';

const SILENT_SECONDS = 45;

/** The workers of one listener. */
export interface Watched {
  /** The ids of the workers that are in no call, and so should fetch at least once a second. */
  lookingIds(): string[];
  report(error: Error): void;
}

/** Reports a fetch that gets no answer. pg-boss never times a fetch out, so the listener would stop unnoticed. */
export class FetchWatch {
  private readonly watched = new Set<Watched>();
  /** For each worker's id: the worker's last sign of life, and for how many seconds that sign has not changed. */
  private signs = new Map<string, { readonly sign: string; readonly seconds: number }>();
  private isPlanned = false;

  constructor(private readonly boss: Boss) {}

  /** Watches the workers until the returned function is called. */
  add(workers: Watched): () => void {
    this.watched.add(workers);
    this.lookLater();
    return () => void this.watched.delete(workers);
  }

  /** Counts seconds by its own runs, not by the clock, so a blocked event loop is not taken for a silent database. */
  private look(): void {
    const states = new Map(this.boss.getWipData().map((state) => [state.id, state]));
    const earlier = this.signs;
    this.signs = new Map();
    for (const { lookingIds, report } of this.watched) {
      for (const id of lookingIds().filter((each) => states.has(each))) {
        const sign = `${states.get(id)!.lastFetchedOn} ${states.get(id)!.lastErrorOn}`;
        const seconds = earlier.get(id)?.sign === sign ? earlier.get(id)!.seconds + 1 : 0;
        this.signs.set(id, { sign, seconds });
        if (seconds === SILENT_SECONDS) report(silenceError());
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
      'fallen silent. Give PgBoss the options query_timeout: 30_000 and keepAlive: true, and it will open a new one.',
  );
}
