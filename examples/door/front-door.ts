import type { DoorEvent } from './door-event.js';
import type { DoorListener } from './door-listener.js';

/** Reports the first door. */
export class FrontDoor implements DoorListener {
  doorEvent(event: DoorEvent): void {
    console.log(event.doorState === 'open' ? 'Door 1 opened' : 'Door 1 closed');
  }
}
