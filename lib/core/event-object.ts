import { checkSource } from '../base/check.js';
import { className, describe } from '../base/describe.js';
import { Hidden } from '../base/state-slot.js';

const SOURCE = Symbol('source');

/** The base of all events, as `java.util.EventObject`. `S` is the type of the source. */
export class EventObject<S = unknown> {
  /** @internal */
  declare [SOURCE]: Hidden<S>;

  /** @throws {TypeError} if the source is `null` or `undefined`. */
  constructor(source: S) {
    checkSource(source);
    this[SOURCE] = new Hidden(source);
  }

  /** The object on which the event occurred. A log or JSON of the event leaves it out. */
  get source(): S {
    return this[SOURCE].value;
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

/** Gives an event another source. A copy of the event keeps its own. */
export function setSource(event: object, source: unknown): void {
  (event as EventObject)[SOURCE] = new Hidden(source);
}
