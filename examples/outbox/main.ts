import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import type { DurableEvents } from 'listener-support/durable';
import { embedded, server, type Sql } from './database.js';
import { Mailer } from './mailer.js';
import { Shop } from './shop.js';

const folder = mkdtempSync(join(tmpdir(), 'outbox-'));
const mailer = new Mailer();

function startShop(): Promise<Shop> {
  return Shop.start(process.env.DATABASE_URL ? server(process.env.DATABASE_URL) : embedded(folder));
}

async function printStats(durable: DurableEvents<Sql>): Promise<void> {
  for (const { name, waiting, running, failed } of await durable.getStats()) {
    console.log(`Stats of ${name}: ${waiting} waiting, ${running} running, ${failed} failed`);
  }
}

async function firstRun(): Promise<void> {
  const shop = await startShop();
  await shop.durable.register(mailer);
  await shop.place(1);
  await shop.durable.whenIdle();

  await shop.durable.close();
  for (const id of [2, 3, 4]) await shop.place(id);
  await printStats(shop.durable);
  console.log('Stopping');
  await shop.stop();
}

async function secondRun(): Promise<void> {
  console.log('Starting again');
  const shop = await startShop();
  await shop.durable.register(mailer);
  await shop.durable.whenIdle();
  await operate(shop.durable);
  await shop.stop({ erase: true });
}

/** An operator's round: mend what can be mended, and discard the rest. */
async function operate(durable: DurableEvents<Sql>): Promise<void> {
  await printStats(durable);
  const [third, fourth] = await durable.getFailed('mail');
  const failure = (await durable.getFailure('mail', third!.id))!;
  console.log(`Failed for good: ${failure.type} ${JSON.stringify(failure.data)}`);
  for (const line of failure.detail.split('\n')) if (!line.startsWith('    at ')) console.log(`  ${line}`);

  mailer.badAddresses.delete(3);
  console.log('Resubmitting order 3, and discarding order 4');
  await durable.resubmit('mail', { ids: [third!.id] });
  await durable.discard('mail', { ids: [fourth!.id] });
  await durable.whenIdle();
  await printStats(durable);
}

void firstRun()
  .then(secondRun)
  .finally(() => rmSync(folder, { recursive: true }));
