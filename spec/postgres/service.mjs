// What one process of a service sets up, as the manual shows it.
import { ApplicationContext } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { pgTransactions } from 'listener-support/transaction';
import pg from 'pg';
import { PgBoss } from 'pg-boss';

export class Order {
  constructor(data) {
    this.data = data;
  }
}

/** The stored form of a class whose constructor takes the data. */
export const formOf = (type, Class = Order) => ({
  type,
  encode: (event) => event.data,
  decode: (data) => new Class(data),
});

export const SETTINGS = {
  useListenNotify: true,
  schedule: false,
  superviseIntervalSeconds: 2,
  monitorIntervalSeconds: 2,
  max: 5,
};
const ignore = () => {};

export const poolOf = (connectionString) =>
  new pg.Pool({ connectionString, max: 5 }).on('error', ignore).on('connect', (client) => client.on('error', ignore));

export const db = (client) => ({ executeSql: (text, values) => client.query(text, values) });

export async function startService(url, options = {}, bossOptions = {}) {
  const pool = poolOf(url);
  const boss = await new PgBoss({ connectionString: url, ...SETTINGS, ...bossOptions }).on('error', ignore).start();
  const transactions = pgTransactions(pool);
  const failures = [];
  const context = new ApplicationContext({ asyncExceptionHandler: (error) => failures.push(error), ...options });
  const durable = new DurableEvents(context, { boss, transactions, source: '/shop' });
  durable.externalize(Order, formOf('shop.order'));
  async function stop() {
    await context.close();
    await boss.stop();
    await pool.end();
  }
  return { pool, boss, transactions, context, durable, failures, stop };
}
