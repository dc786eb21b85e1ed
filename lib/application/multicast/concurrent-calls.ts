import type { Wait } from '../../core/delivery/delivery.js';
import { throwAny } from '../../core/errors/throw-collected.js';

const ignore = (): void => {};

/** The calls of a concurrent publish. They run side by side, but their outcomes show one by one, in calling order. */
export class ConcurrentCalls {
  /** Resolves when the outcomes of all calls so far have been dealt with. */
  private reported: Promise<unknown> = Promise.resolve();
  /** What would have ended a serial publish at once. Here every call is already under way, so none of it is dropped. */
  private readonly fatal: unknown[] = [];

  /** Makes the call now, and gives its outcome once its turn has come. */
  start(call: () => unknown): Promise<unknown> {
    const outcome = (async () => call())();
    outcome.catch(ignore);
    return this.reported.then(() => outcome);
  }

  /** Takes what a serial publish would await before its next call. */
  add(wait: Wait): void {
    this.reported = Promise.all([this.reported, wait?.catch((error) => this.fatal.push(error))]);
  }

  /** Runs `startAll`, and waits for every call that it has started, even if it throws. */
  async run(startAll: () => Wait): Promise<void> {
    try {
      this.add(startAll());
    } catch (error) {
      this.add(Promise.reject(error));
    }
    await this.reported;
    throwAny(this.fatal);
  }
}
