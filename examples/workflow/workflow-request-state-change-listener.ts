import type { EventListener } from 'listener-support';
import type { ApproveRequestEvent } from './approve-request-event.js';

/** Hears that a request was saved. */
export interface WorkflowRequestStateChangeListener extends EventListener {
  handleEvent(event: ApproveRequestEvent): void;
}
