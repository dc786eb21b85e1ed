import { DispatchSupport } from 'listener-support/dispatch';
import { MyEvent } from './my-event.js';

/** A node with a text and a JavaFX-style `onMyEvent` property. */
export class Label extends DispatchSupport() {
  text = '';

  setOnMyEvent(handler: ((event: MyEvent) => void) | null): void {
    this.setEventHandler(MyEvent.MY_EVENT, handler);
  }
}
