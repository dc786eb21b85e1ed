// One PGlite for a file of tests, and a service of its own for each test.
import assert from 'node:assert/strict';
import { after } from 'node:test';
import { PGlite } from '@electric-sql/pglite';
import { ApplicationContext } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { pgliteTransactions } from 'listener-support/transaction';
import { fromPglite, PgBoss } from 'pg-boss';
import { emptyDatabaseFor } from '../support/pglite.mjs';

export const lite = new PGlite(await emptyDatabaseFor(import.meta.url));
export const transactions = pgliteTransactions(lite);
const settings = { db: fromPglite(lite), backend: 'pglite', schema: 'outbox', schedule: false, useListenNotify: true };
export const boss = await new PgBoss(settings).on('error', assert.ifError).start();
after(() => boss.stop().then(() => lite.close()));

let services = 0;

/** A context that stores a class of its own, and a listener name that no other test has. It is closed after the test. */
export function service(t, options = {}, { deliverAt, ...durableOptions } = {}) {
  const name = `name${++services}`;
  class Order {
    constructor(data) {
      this.data = data;
    }
  }
  const formOf = (type, Class) => ({ type, encode: (event) => event.data, decode: (data) => new Class(data) });
  const failures = [];
  const context = new ApplicationContext({ asyncExceptionHandler: (error) => failures.push(error), ...options });
  function durableOn(on) {
    const durable = new DurableEvents(on, { boss, transactions, source: '/shop', ...durableOptions });
    durable.externalize(Order, { ...formOf(`${name}.order`, Order), deliverAt });
    return durable;
  }
  const durable = durableOn(context);
  t.after(() => context.close({ timeout: 0 }).catch(() => {}));
  return {
    ...{ name, Order, formOf, failures, context, durable, durableOn },
    listen: (listener, listenerOptions) => durable.addListener(name, Order, listener, listenerOptions),
    /** Publishes an event for each argument, in one transaction. */
    publish: (...all) => transactions.execute(() => all.forEach((data) => context.publishEvent(new Order(data)))),
    stats: async () => (await durable.getStats()).find((each) => each.name === name),
  };
}

/** The warnings that are printed during the test. */
export function warningsOf(t) {
  const { mock } = t.mock.method(console, 'warn', () => {});
  return () => mock.calls.map((call) => call.arguments[0]);
}

export { until } from '../support/until.mjs';
export const never = () => new Promise(() => {});
export const range = (length) => Array.from({ length }, (_, n) => n);
export const sorted = (numbers) => numbers.toSorted((a, b) => a - b);
