import { className, describe } from './base/describe.js';
import { checkSource } from './check/index.js';

/** The base of all events, as `java.util.EventObject`. `S` is the type of the source. */
export class EventObject<S = unknown> {
  /** The object on which the event occurred. */
  readonly source: S;

  /** @throws {TypeError} if the source is `null` or `undefined`. */
  constructor(source: S) {
    checkSource(source);
    this.source = source;
  }

  /** The object on which the event occurred. */
  getSource(): S {
    return this.source;
  }

  /** For example `DoorEvent[source=DoorManager]`. */
  toString(): string {
    return `${className(this)}[source=${describe(this.source)}]`;
  }
}
