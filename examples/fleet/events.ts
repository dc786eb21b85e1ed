import type { ExternalForm } from 'listener-support/durable';

/** A WorkflowRequest has been approved. */
export class RequestApproved {
  static readonly form: ExternalForm<RequestApproved> = {
    type: 'workflow.request-approved',
    encode: (event) => event.id,
    decode: (data) => new RequestApproved(Number(data)),
  };

  constructor(readonly id: number) {}
}

/** Somebody wants to be reminded of a request at that time. */
export class ReminderSet {
  static readonly form: ExternalForm<ReminderSet> = {
    type: 'workflow.reminder-set',
    encode: ({ id, time }) => [id, time],
    decode: (data) => new ReminderSet(...(data as [number, number])),
    deliverAt: (event) => new Date(event.time),
  };

  constructor(
    readonly id: number,
    readonly time: number,
  ) {}
}
