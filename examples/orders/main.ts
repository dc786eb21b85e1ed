import { PGlite } from '@electric-sql/pglite';
import { ApplicationContext } from 'listener-support/application';
import { addTransactionalListener, pgliteTransactions } from 'listener-support/transaction';
import { CreditCheck, Mailer, Warehouse } from './listeners.js';
import { OrderPlaced } from './order-placed.js';
import { OrderService } from './order-service.js';

async function main(): Promise<void> {
  const db = new PGlite();
  await db.exec('create table orders (id int primary key, total int)');
  const transactions = pgliteTransactions(db);

  const context = new ApplicationContext();
  addTransactionalListener(context, OrderPlaced, () => console.log('Committed'));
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
