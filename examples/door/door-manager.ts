import { ListenerSupport } from 'listener-support';
import { DoorEvent } from './door-event.js';
import type { DoorListener } from './door-listener.js';

/** The source. The mixin gives it addDoorListener, removeDoorListener and fireDoorEvent. */
export class DoorManager extends ListenerSupport('Door')<DoorListener> {
  open(): void {
    this.fireDoorEvent('doorEvent', new DoorEvent(this, 'open'));
  }

  close(): void {
    this.fireDoorEvent('doorEvent', new DoorEvent(this, 'close'));
  }
}
