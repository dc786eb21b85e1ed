import { PGlite } from '@electric-sql/pglite';
import { Module } from '@nestjs/common';
import { NestFactory } from '@nestjs/core';
import { DurableEvents } from 'listener-support/durable';
import { ListenerSupportModule } from 'listener-support/nest';
import { pgliteTransactions } from 'listener-support/transaction';
import { Mailer, OrderPlaced, Orders, Stock } from './shop.js';

const db = new PGlite();

@Module({
  imports: [
    ListenerSupportModule.forRoot({
      transactions: pgliteTransactions(db),
      durable: {
        connection: db,
        source: '/shop',
        configure: (durable) =>
          durable.externalize(OrderPlaced, {
            type: 'shop.order-placed',
            encode: ({ id }) => id,
            decode: (data) => new OrderPlaced(Number(data)),
          }),
      },
    }),
  ],
  providers: [Orders, Stock, Mailer],
})
class AppModule {}

async function main(): Promise<void> {
  await db.exec('create table orders (id int)');
  const app = await NestFactory.createApplicationContext(AppModule, { logger: ['error', 'warn'] });
  const orders = app.get(Orders);
  await orders.place(1, { paid: false }).catch((error: Error) => console.log(`Rolled back, as ${error.message}`));
  await orders.place(2, { paid: true });
  await app.get(DurableEvents).whenIdle();
  await app.close();
  await db.close();
}

void main();
