import { TransactionalAdapterPrisma } from '@nestjs-cls/transactional-adapter-prisma';
import { fromPrisma } from 'pg-boss';
import { testBridge } from './bridge.js';

const { prismaClient } = await import(process.env.DATABASES);

// The adapter has savepoints only if it is told the flavour of SQL.
for (const sqlFlavor of ['postgresql', undefined]) {
  testBridge(`Prisma, ${sqlFlavor ? 'with' : 'without'} savepoints`, async (t) => {
    const connection = prismaClient({ connectionString: process.env.DATABASE_URL });
    t.after(() => connection.$disconnect());
    return {
      adapter: Object.assign(new TransactionalAdapterPrisma({ sqlFlavor }), { connection }),
      run: (tx, sql) => tx.$queryRawUnsafe(sql),
      db: fromPrisma,
      hasSavepoints: sqlFlavor !== undefined,
      serializable: { isolationLevel: 'Serializable' },
    };
  });
}
