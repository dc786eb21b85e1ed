import { AsyncLocalStorage } from 'node:async_hooks';
import { setTimeout as sleep } from 'node:timers/promises';
import { DurableEventListener, type DeliveryInfo } from 'listener-support/durable';
import type { PoolClient } from 'pg';
import { SCHEMA } from './database.js';
import { ReminderSet, RequestApproved } from './events.js';

/** Whose request the running code serves. */
export const tenant = new AsyncLocalStorage<string | undefined>();

/** The durable listeners. Their tables have no unique key, so a second write would show. */
export class Ledger {
  @DurableEventListener('book', RequestApproved, { transactional: true })
  async book({ id }: RequestApproved, { tx }: DeliveryInfo<PoolClient>): Promise<void> {
    await tx.query(`insert into ${SCHEMA}.bookings values ($1, $2)`, [id, tenant.getStore()]);
    // Gives the demonstration its moment to kill this worker: after the write, and before the commit.
    process.send?.('booking');
    await sleep(200);
  }

  @DurableEventListener('remind', ReminderSet, { transactional: true })
  async remind({ id, time }: ReminderSet, { tx }: DeliveryInfo<PoolClient>): Promise<void> {
    const row = [id, tenant.getStore(), Date.now() - time];
    await tx.query(`insert into ${SCHEMA}.reminders values ($1, $2, $3)`, row);
  }
}
