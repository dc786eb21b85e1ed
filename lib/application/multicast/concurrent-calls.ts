import type { Wait } from '../../core/delivery/delivery.js';
import { EventCycleError } from '../../core/errors/event-cycle-error.js';
import { throwAny, throwWithEarlier } from '../../core/errors/throw-collected.js';

/** The calls of a concurrent publish. They run side by side, but their outcomes show one by one, in calling order. */
export class ConcurrentCalls {
  /** Resolves when the outcomes of all calls so far have been dealt with. */
  private reported: Promise<unknown> = Promise.resolve();
  /** Every call is under way before the first failure shows, so none is dropped, even under `FAIL_FAST`. */
  private readonly failures: unknown[] = [];

  /** Gives a call's outcome once its turn has come. The caller must have handled its rejection meanwhile. */
  inTurn(outcome?: Promise<unknown>): Promise<unknown> {
    return this.reported.then(() => outcome);
  }

  /** Takes the end of one call, which rejects with what that call adds to the publish's failure. */
  add(wait: Wait): void {
    this.reported = this.inTurn(wait).catch((error) => this.failures.push(error));
    wait?.catch(() => {});
  }

  /** Runs `startAll`, and waits for every call that it has started, even if it throws. */
  async run(startAll: () => Wait): Promise<void> {
    try {
      this.add(startAll());
    } catch (error) {
      this.add(Promise.reject(error));
    }
    await this.reported;
    const cycle = this.failures.find((error) => error instanceof EventCycleError);
    if (cycle)
      throwWithEarlier(
        this.failures.filter((error) => error !== cycle),
        cycle,
      );
    throwAny(this.failures);
  }
}
