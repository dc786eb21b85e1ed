import type { ApproveRequestEvent } from './approve-request-event.js';
import type { WorkflowRequestStateChangeListener } from './workflow-request-state-change-listener.js';

/** Approves without asking. */
export class AutomaticApprovalListener implements WorkflowRequestStateChangeListener {
  handleEvent(event: ApproveRequestEvent): void {
    const request = event.getSource();
    request.state = 'approved';
    console.log(`Approved request ${request.id} automatically`);
  }
}
