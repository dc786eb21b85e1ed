// Two ways to wait for promises: for all of them, or for each in its turn.

/** The promises that must settle before something may end. */
export class UnderWay {
  private readonly promises = new Set<Promise<unknown>>();

  get size(): number {
    return this.promises.size;
  }

  /** Holds the promise until it has settled, and passes its outcome on. */
  track<T>(promise: Promise<T>): Promise<T> {
    this.promises.add(promise);
    return promise.finally(() => this.promises.delete(promise));
  }

  /** Resolves when no promise is left, including the promises that are tracked during the wait. */
  async settled(): Promise<void> {
    while (this.size > 0) await Promise.allSettled(this.promises);
  }
}

const ignore = (): void => {};

/** Runs async actions one after another, in order of asking. One that fails holds up no other. */
export class Turns {
  /** Resolves to nothing, so that no action's result is kept alive. */
  private last: Promise<void> = Promise.resolve();

  take<T>(action: () => Promise<T>): Promise<T> {
    const done = this.last.then(action);
    this.last = done.then(ignore, ignore);
    return done;
  }
}
