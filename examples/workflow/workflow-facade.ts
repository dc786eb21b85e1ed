import { ApproveRequestEvent } from './approve-request-event.js';
import type { WorkflowRequest } from './workflow-request.js';

/** Stores requests. What follows a save is up to each request's listeners. */
export class WorkflowFacade {
  private readonly requests = new Map<number, WorkflowRequest>();

  save(request: WorkflowRequest): void {
    this.requests.set(request.id, request);
    console.log(`Saved request ${request.id}: ${request.title}`);
    const event = new ApproveRequestEvent(request);
    if (!request.askListeners((listener) => listener.handleEvent(event))) request.state = 'refused';
  }

  find(id: number): WorkflowRequest | undefined {
    return this.requests.get(id);
  }
}
