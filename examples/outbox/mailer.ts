import { DurableEventListener, NonRetryableError, type DeliveryInfo } from 'listener-support/durable';
import { OrderPlaced } from './order-placed.js';

/** A mail server with moods: it drops the first try for order 1, and refuses the orders that have a bad address. */
export class Mailer {
  readonly badAddresses = new Set([3, 4]);

  @DurableEventListener('mail', OrderPlaced, { retryDelay: 0 })
  send({ orderId }: OrderPlaced, { attempt }: DeliveryInfo): void {
    if (orderId === 1 && attempt === 1) throw new Error('the mail server is busy');
    if (this.badAddresses.has(orderId)) {
      throw new NonRetryableError(`order ${orderId} has a bad address`, { cause: '550 no such user' });
    }
    console.log(`  Mailed order ${orderId} at attempt ${attempt}`);
  }
}
