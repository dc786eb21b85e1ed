import type { EventListener } from 'listener-support';
import type { DoorEvent } from './door-event.js';

/** Hears a door open and close. */
export interface DoorListener extends EventListener {
  doorEvent(event: DoorEvent): void;
}
