import { ListenerSupport } from 'listener-support';
import { Entity } from './entity.js';
import type { WorkflowRequestStateChangeListener } from './workflow-request-state-change-listener.js';

/** The source: still an Entity, now with addListener, removeListener and askListeners. */
export class WorkflowRequest extends ListenerSupport(Entity)<WorkflowRequestStateChangeListener> {
  state: 'draft' | 'awaiting approval' | 'approved' | 'refused' = 'draft';

  constructor(
    id: number,
    readonly title: string,
  ) {
    super(id);
  }
}
