import { TransactionalAdapterPrisma } from '@nestjs-cls/transactional-adapter-prisma';
import { prismaTransactions } from 'listener-support/transaction';
import { testBridge } from './bridge.js';

const { prismaClient } = await import(process.env.DATABASES);

// Without `sqlFlavor` the adapter has no savepoints, but the template has.
testBridge('Prisma', async (t) => {
  const connection = prismaClient({ connectionString: process.env.DATABASE_URL });
  t.after(() => connection.$disconnect());
  return {
    adapter: Object.assign(new TransactionalAdapterPrisma({}), { connection }),
    run: (tx, sql) => tx.$queryRawUnsafe(sql),
    template: prismaTransactions(connection),
    misfits: [
      prismaTransactions(prismaClient({ connectionString: process.env.DATABASE_URL })),
      prismaTransactions(connection.$extends({})),
    ],
    serializable: { isolationLevel: 'Serializable' },
    unsupported: [{ timeout: 1000 }, { maxWait: 1000 }],
  };
});
