import type { ApproveRequestEvent } from './approve-request-event.js';
import type { WorkflowRequestStateChangeListener } from './workflow-request-state-change-listener.js';

/** Asks a manager for approval. */
export class StandardApprovalListener implements WorkflowRequestStateChangeListener {
  handleEvent(event: ApproveRequestEvent): void {
    const request = event.getSource();
    request.state = 'awaiting approval';
    console.log(`Asking for approval of request ${request.id}`);
  }
}
