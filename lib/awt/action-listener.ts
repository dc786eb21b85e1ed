import type { EventListener } from '../core/index.js';
import type { ActionEvent } from './action-event.js';

/** Hears action events. */
export interface ActionListener extends EventListener {
  actionPerformed(event: ActionEvent): void;
}
