import type { Transaction } from '@electric-sql/pglite';
import { Injectable } from '@nestjs/common';
import { ApplicationContext } from 'listener-support/application';
import { DurableEventListener } from 'listener-support/durable';
import { TransactionalEventListener, TransactionTemplate } from 'listener-support/transaction';

/** An order has been placed. */
export class OrderPlaced {
  constructor(readonly id: number) {}
}

/** Places orders, and knows nothing of who listens. */
@Injectable()
export class Orders {
  constructor(
    private readonly context: ApplicationContext,
    private readonly transactions: TransactionTemplate<Transaction>,
  ) {}

  place(id: number, { paid }: { paid: boolean }): Promise<void> {
    return this.transactions.execute(async (tx) => {
      await tx.query('insert into orders values ($1)', [id]);
      this.context.publishEvent(new OrderPlaced(id));
      if (!paid) throw new Error(`order ${id} is not paid`);
    });
  }
}

/** Hears an order once it has committed. */
@Injectable()
export class Stock {
  @TransactionalEventListener(OrderPlaced)
  reserve({ id }: OrderPlaced): void {
    console.log(`Stock reserved for order ${id}`);
  }
}

/** Hears an order at least once, even after a crash. */
@Injectable()
export class Mailer {
  @DurableEventListener('mail', OrderPlaced)
  send({ id }: OrderPlaced): void {
    console.log(`Mail sent for order ${id}`);
  }
}
