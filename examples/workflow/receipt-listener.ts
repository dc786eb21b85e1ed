import type { ApproveRequestEvent } from './approve-request-event.js';
import type { WorkflowRequestStateChangeListener } from './workflow-request-state-change-listener.js';

/** Sends one receipt, and removes itself during the fire. The listeners after it still run. */
export class ReceiptListener implements WorkflowRequestStateChangeListener {
  handleEvent(event: ApproveRequestEvent): void {
    const request = event.getSource();
    request.removeListener(this);
    console.log(`Sent a receipt for request ${request.id}, and stopped listening`);
  }
}
