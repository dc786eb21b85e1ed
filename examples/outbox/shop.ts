import { ApplicationContext } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { SCHEMA, type Database, type Sql } from './database.js';
import { OrderPlaced } from './order-placed.js';

/** One run of the service, from start to stop. */
export class Shop {
  readonly durable: DurableEvents<Sql>;
  private readonly context = new ApplicationContext({
    asyncExceptionHandler: (error) => console.log(`  Failed: ${(error as Error).message}`),
  });

  constructor(private readonly database: Database) {
    const { boss, transactions } = database;
    this.durable = new DurableEvents(this.context, { boss, transactions, source: '/shop' });
    this.durable.externalize(OrderPlaced, {
      type: 'shop.order-placed',
      encode: (event) => ({ id: event.orderId }),
      decode: OrderPlaced.decode,
    });
  }

  async start(): Promise<void> {
    await this.database.boss.on('error', console.error).start();
    await this.database.transactions.execute((tx) => tx.query(`create table if not exists ${SCHEMA}.orders (id int)`));
  }

  /** The order and its event are stored together, or not at all. */
  place(id: number): Promise<void> {
    return this.database.transactions.execute(async (tx) => {
      await tx.query(`insert into ${SCHEMA}.orders values ($1)`, [id]);
      this.context.publishEvent(new OrderPlaced(id));
      console.log(`Placing order ${id}`);
    });
  }

  /** With `erase`, the next run of the example starts afresh. */
  async stop({ erase = false } = {}): Promise<void> {
    await this.context.close();
    await this.database.boss.stop();
    if (erase) await this.database.transactions.execute((tx) => tx.query(`drop schema ${SCHEMA} cascade`));
    await this.database.close();
  }
}
