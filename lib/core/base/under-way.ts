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

  /** Resolves when none is left. It waits for those that are tracked meanwhile too. */
  async settled(): Promise<void> {
    while (this.size > 0) await Promise.allSettled(this.promises);
  }
}
