import { PGlite, type Transaction } from '@electric-sql/pglite';
import { ApplicationContext } from 'listener-support/application';
import { TransactionTemplate } from 'listener-support/transaction';
import { CreditCheck, Mailer, Warehouse } from './listeners.js';
import { OrderService } from './order-service.js';

async function main(): Promise<void> {
  const db = new PGlite();
  await db.exec('create table orders (id int primary key, total int)');
  const transactions = new TransactionTemplate<Transaction>(async (work) => {
    // The last statement fails if the work has swallowed an SQL error, where COMMIT would roll back in silence.
    await db.transaction((tx) => work(tx).then(() => tx.exec('select 1')));
    console.log('Committed');
  });

  const context = new ApplicationContext();
  for (const listener of [new Warehouse(), new CreditCheck(), new Mailer()]) context.register(listener);
  const orders = new OrderService(transactions, context);

  await orders.place(1, 40);
  await orders.place(2, 5000).catch((error: Error) => console.log(`Order 2: refused, as ${error.message}`));

  const { rows } = await db.query<{ id: number }>('select id from orders');
  console.log(`In the database: order ${rows.map(({ id }) => id).join(', ')}`);
  await context.close();
  await db.close();
}

void main();
