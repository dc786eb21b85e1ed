import { ApplicationContext } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { SCHEMA, type Database, type Sql } from './database.js';
import { OrderPlaced } from './order-placed.js';

/** One run of the service, from start to stop. */
export class Shop {
  private constructor(
    private readonly database: Database,
    private readonly context: ApplicationContext,
    readonly durable: DurableEvents<Sql>,
  ) {}

  static async start(database: Database): Promise<Shop> {
    const { connection, transactions } = database;
    const context = new ApplicationContext({
      asyncExceptionHandler: (error) => console.log(`  Failed: ${(error as Error).message}`),
    });
    const durable = await DurableEvents.start(context, { connection, transactions, source: '/shop' });
    durable.externalize(OrderPlaced, {
      type: 'shop.order-placed',
      encode: (event) => ({ id: event.orderId }),
      decode: OrderPlaced.decode,
    });
    await transactions.execute(async (tx) => {
      await tx.query(`create schema if not exists ${SCHEMA}`);
      await tx.query(`create table if not exists ${SCHEMA}.orders (id int)`);
    });
    return new Shop(database, context, durable);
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
    if (erase) await this.database.transactions.execute((tx) => tx.query(`drop schema ${SCHEMA} cascade`));
    await this.database.close();
  }
}
