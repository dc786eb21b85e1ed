// Loads the library inside a request, as a lazy import does, and then delivers events to a listener that leaks into its
// signal. `node --expose-gc leaks.mjs URL` prints the stores that the calls saw, and the MB that the heap has grown by.
import { AsyncLocalStorage } from 'node:async_hooks';
import { createRequire } from 'node:module';

const tenant = new AsyncLocalStorage();
tenant.run('first', () => createRequire(import.meta.url)('listener-support/durable'));
const { Order, startService } = await import('./service.mjs');
const { context, transactions, durable, stop } = await startService(process.argv[2]);

const seen = new Set();
const listener = (_, { signal }) => {
  const held = Array(1000).fill(Math.random());
  signal.addEventListener('abort', () => held);
  seen.add(String(tenant.getStore()));
};
await tenant.run('second', () => durable.addListener('mail', Order, listener, { batchSize: 50, concurrency: 2 }));

async function heapAfter(count) {
  await transactions.execute(() => Array.from({ length: count }, (_, n) => context.publishEvent(new Order(n))));
  await durable.whenIdle();
  globalThis.gc();
  return process.memoryUsage().heapUsed / 1e6;
}
const before = await heapAfter(1000);
console.log(JSON.stringify([[...seen], (await heapAfter(5000)) - before]));
await stop();
