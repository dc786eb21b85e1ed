import type { Transaction } from '@electric-sql/pglite';
import type { ApplicationEventPublisher } from 'listener-support/application';
import type { TransactionTemplate } from 'listener-support/transaction';
import { OrderPlaced } from './order-placed.js';

/** Places orders, and knows nothing of who listens. */
export class OrderService {
  constructor(
    private readonly transactions: TransactionTemplate<Transaction>,
    private readonly events: ApplicationEventPublisher,
  ) {}

  place(id: number, total: number): Promise<void> {
    return this.transactions.execute(async (tx) => {
      await tx.query('insert into orders values ($1, $2)', [id, total]);
      console.log(`Order ${id}: written`);
      this.events.publishEvent(new OrderPlaced(this, id, total));
    });
  }
}
