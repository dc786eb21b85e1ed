import { checkInteger, checkSource, className, describe } from '../base/index.js';
import { setSource } from '../core/extension.js';
import { EventObject } from '../core/index.js';

/** An event with a numeric id, as `java.awt.AWTEvent`. `S` is the type of the source. */
export class AWTEvent<S = unknown> extends EventObject<S> {
  private consumed = false;

  constructor(
    source: S,
    /** The kind of event, such as `ActionEvent.ACTION_PERFORMED`. */
    readonly id: number,
  ) {
    super(source);
    checkInteger(id, 'id');
  }

  /** The kind of event. */
  getID(): number {
    return this.id;
  }

  /** Gives the event another source, as when a component passes on the event of a part. */
  setSource(source: S): void {
    checkSource(source);
    setSource(this, source);
  }

  /** Marks the event as dealt with. Later listeners still run: they and the source may ask `isConsumed()`. */
  consume(): void {
    this.consumed = true;
  }

  /** Whether `consume()` has been called. */
  isConsumed(): boolean {
    return this.consumed;
  }

  /** The details that `toString()` shows. Subclasses override it. */
  paramString(): string {
    return '';
  }

  /** The class name, `paramString()` in brackets, and the source. */
  override toString(): string {
    return `${className(this)}[${this.paramString()}] on ${describe(this.source)}`;
  }
}
