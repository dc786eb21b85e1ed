import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { embedded, server } from './database.js';
import { Mailer } from './mailer.js';
import { OrderPlaced } from './order-placed.js';
import { Shop } from './shop.js';

const folder = mkdtempSync(join(tmpdir(), 'outbox-'));
const mailer = new Mailer();

async function startShop(): Promise<Shop> {
  const shop = new Shop(process.env.DATABASE_URL ? server(process.env.DATABASE_URL) : embedded(folder));
  await shop.start();
  return shop;
}

async function until(condition: () => boolean | Promise<boolean>): Promise<void> {
  while (!(await condition())) await sleep(50);
}

async function firstRun(): Promise<void> {
  const shop = await startShop();
  await shop.durable.addListener('mail', OrderPlaced, mailer, { retryLimit: 1 });
  await shop.place(1);
  await until(() => mailer.sent.has(1));

  await shop.durable.close();
  await shop.place(2);
  await shop.place(3);
  console.log('Stopping, with two mails waiting');
  await shop.stop();
}

async function secondRun(): Promise<void> {
  console.log('Starting again');
  const shop = await startShop();
  const { durable } = shop;
  await durable.addListener('mail', OrderPlaced, mailer, { retryLimit: 1 });
  await until(async () => (await durable.getFailed('mail')).length > 0);
  for (const { type, data, error } of await durable.getFailed('mail')) {
    console.log(`Dead letter: ${type} ${JSON.stringify(data)}, as ${error}`);
  }

  mailer.mended = true;
  console.log('Resubmitting');
  await durable.resubmit('mail');
  await until(() => mailer.sent.has(3));
  await shop.stop({ erase: true });
}

void firstRun()
  .then(secondRun)
  .finally(() => rmSync(folder, { recursive: true }));
