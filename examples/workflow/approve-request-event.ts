import { EventObject } from 'listener-support';
import type { WorkflowRequest } from './workflow-request.js';

/** A request was saved and needs approval. */
export class ApproveRequestEvent extends EventObject<WorkflowRequest> {}
