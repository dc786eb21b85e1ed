import { ApplicationEvent } from 'listener-support/application';

/** An order has been written, in a transaction that may still roll back. */
export class OrderPlaced extends ApplicationEvent {
  constructor(
    source: unknown,
    readonly orderId: number,
    readonly total: number,
  ) {
    super(source);
  }
}
