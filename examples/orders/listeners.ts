import { EventListener } from 'listener-support/application';
import { TransactionalEventListener, TransactionPhase } from 'listener-support/transaction';
import { OrderPlaced } from './order-placed.js';

/** Keeps its reservations outside the database, so a rollback does not undo them. */
export class Warehouse {
  @EventListener(OrderPlaced)
  reserve(event: OrderPlaced): void {
    console.log(`Order ${event.orderId}: stock reserved`);
  }

  @TransactionalEventListener(OrderPlaced, { phase: TransactionPhase.AFTER_ROLLBACK })
  release(event: OrderPlaced): void {
    console.log(`Order ${event.orderId}: reservation released`);
  }
}

/** Has the last word before the commit. */
export class CreditCheck {
  @TransactionalEventListener(OrderPlaced, { phase: TransactionPhase.BEFORE_COMMIT })
  check(event: OrderPlaced): void {
    if (event.total > 1000) throw new Error(`${event.total} is over the credit limit`);
  }
}

/** Confirms only what has been committed. */
export class Mailer {
  @TransactionalEventListener(OrderPlaced)
  confirm(event: OrderPlaced): void {
    console.log(`Order ${event.orderId}: confirmation mailed`);
  }
}
