import { fireEvent, type DispatchTarget } from 'listener-support/dispatch';
import { MyEvent } from './my-event.js';

/** Fires a MyEvent at its target for each click. */
export class Button {
  private clicks = 0;

  constructor(private readonly target: DispatchTarget) {}

  click(): void {
    fireEvent(this.target, new MyEvent(`Click ${++this.clicks}`));
  }
}
