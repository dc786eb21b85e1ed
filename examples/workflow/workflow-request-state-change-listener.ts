import type { EventListener } from 'listener-support';
import type { ApproveRequestEvent } from './approve-request-event.js';

/** Hears that a request was saved, and may refuse it. */
export interface WorkflowRequestStateChangeListener extends EventListener {
  /** Returning `false` is a veto: the request is refused, and no later listener hears of it. */
  handleEvent(event: ApproveRequestEvent): boolean | void;
}
