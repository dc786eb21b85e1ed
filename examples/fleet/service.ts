// One process of the fleet: `service.js web` or `service.js worker`. Both have the same listeners.
import { once } from 'node:events';
import { createServer } from 'node:http';
import type { AddressInfo } from 'node:net';
import { ApplicationContext } from 'listener-support/application';
import { DurableEvents } from 'listener-support/durable';
import { pgTransactions } from 'listener-support/transaction';
import pg from 'pg';
import { WorkflowRequest } from '../workflow/workflow-request.js';
import { connectionString, SCHEMA } from './database.js';
import { ReminderSet, RequestApproved } from './events.js';
import { Ledger, tenant } from './ledger.js';

const isWeb = process.argv[2] === 'web';
const pool = new pg.Pool({ connectionString });
const transactions = pgTransactions(pool);
const context = new ApplicationContext();

async function startListeners(): Promise<void> {
  const durable = await DurableEvents.start(context, {
    connection: { connectionString, schema: SCHEMA },
    transactions,
    source: '/workflow',
    overrides: () => (isWeb ? { concurrency: 0 } : undefined),
    metadata: () => ({ tenant: tenant.getStore() }),
  });
  context.addInterceptor(({ delivery }, proceed) =>
    delivery ? tenant.run(delivery.metadata?.tenant as string, proceed) : proceed(),
  );
  durable.externalize(RequestApproved, RequestApproved.form);
  durable.externalize(ReminderSet, ReminderSet.form);
  await durable.register(new Ledger());
}

function approve(request: WorkflowRequest, remindAt: number | undefined): Promise<void> {
  return transactions.execute(async (tx) => {
    request.state = 'approved';
    await tx.query(`insert into ${SCHEMA}.requests values ($1, $2, $3)`, [
      request.id,
      tenant.getStore(),
      request.state,
    ]);
    context.publishEvent(new RequestApproved(request.id));
    if (remindAt !== undefined) context.publishEvent(new ReminderSet(request.id, remindAt));
  });
}

/** Serves `POST /TENANT/ID`, and `POST /TENANT/ID/TIME` with a reminder. */
const server = createServer(({ url }, response) => {
  const [, name, id, time] = url!.split('/');
  tenant
    .run(name, () => approve(new WorkflowRequest(Number(id), 'New laptop'), time ? Number(time) : undefined))
    .then(
      () => response.end(),
      (error: unknown) => response.writeHead(500).end(String(error)),
    );
});

async function main(): Promise<void> {
  const disconnected = once(process, 'disconnect');
  await startListeners();
  if (isWeb) await once(server.listen(0, '127.0.0.1'), 'listening');
  process.send!({ port: (server.address() as AddressInfo | null)?.port });

  await disconnected;
  server.close();
  await context.close();
  await pool.end();
}

void main();
