import type { DoorEvent } from './door-event.js';
import type { DoorListener } from './door-listener.js';

/** Switches the light behind the second door. */
export class CorridorLight implements DoorListener {
  doorEvent(event: DoorEvent): void {
    console.log(event.doorState === 'open' ? 'Door 2 opened, corridor light on' : 'Door 2 closed, corridor light off');
  }
}
