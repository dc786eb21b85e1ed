import type { ApproveRequestEvent } from './approve-request-event.js';
import type { WorkflowRequestStateChangeListener } from './workflow-request-state-change-listener.js';

/** Vetoes a request for anything that the budget does not cover. */
export class BudgetListener implements WorkflowRequestStateChangeListener {
  constructor(private readonly covered: readonly string[]) {}

  handleEvent(event: ApproveRequestEvent): boolean {
    const request = event.getSource();
    if (this.covered.includes(request.title)) return true;
    console.log(`Vetoed request ${request.id}: not in the budget`);
    return false;
  }
}
