import type { EventListener } from '../core/event-listener.js';
import type { ActionEvent } from './action-event.js';

/** Hears action events. */
export interface ActionListener extends EventListener {
  actionPerformed(event: ActionEvent): void;
}
