const ignore = (): void => {};

/** Runs async actions one after another, in order of asking. One that fails holds up no other. */
export class Turns {
  /** It keeps no result alive. */
  private last: Promise<void> = Promise.resolve();

  take<T>(action: () => Promise<T>): Promise<T> {
    const done = this.last.then(action);
    this.last = done.then(ignore, ignore);
    return done;
  }
}
