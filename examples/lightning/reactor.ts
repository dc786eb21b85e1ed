import { DispatchSupport, type DispatchTarget } from 'listener-support/dispatch';
import { LightningEvent } from './lightning-event.js';

/** One tile of the field. Naming its parent is all that puts the field on the route. */
export class Reactor extends DispatchSupport() {
  constructor(
    private readonly field: DispatchTarget,
    readonly row: number,
    readonly column: number,
  ) {
    super();
  }

  override getEventParent(): DispatchTarget {
    return this.field;
  }

  strike(): LightningEvent {
    return this.fireEvent(new LightningEvent(this.row, this.column));
  }

  override toString(): string {
    return `reactor ${this.row},${this.column}`;
  }
}
