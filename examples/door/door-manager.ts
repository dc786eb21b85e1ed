import { ListenerSupport } from 'listener-support';
import { DoorEvent } from './door-event.js';
import type { DoorListener } from './door-listener.js';

/** The source. The mixin gives it addDoorListener, removeDoorListener and forEachDoorListener. */
export class DoorManager extends ListenerSupport('Door')<DoorListener> {
  open(): void {
    this.notifyListeners(new DoorEvent(this, 'open'));
  }

  close(): void {
    this.notifyListeners(new DoorEvent(this, 'close'));
  }

  private notifyListeners(event: DoorEvent): void {
    this.forEachDoorListener((listener) => listener.doorEvent(event));
  }
}
