import { EventObject } from 'listener-support';
import type { DoorManager } from './door-manager.js';

/** The door was opened or closed. */
export class DoorEvent extends EventObject<DoorManager> {
  constructor(
    source: DoorManager,
    readonly doorState: 'open' | 'close',
  ) {
    super(source);
  }
}
