import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { pgTransactions, typeOrmTransactions } from 'listener-support/transaction';
import pg from 'pg';
import { DataSource, type EntityManager } from 'typeorm';
import { testBridge } from './bridge.js';

testBridge<EntityManager>('TypeORM', async (t) => {
  const url = process.env.DATABASE_URL;
  const connection = await new DataSource({ type: 'postgres', url }).initialize();
  t.after(() => connection.destroy());
  return {
    adapter: Object.assign(new TransactionalAdapterTypeOrm({ dataSourceToken: undefined }), { connection }),
    run: (tx, sql) => tx.query(sql),
    template: typeOrmTransactions(connection),
    misfits: [
      typeOrmTransactions(new DataSource({ type: 'postgres', url })),
      pgTransactions(new pg.Pool({ connectionString: url })),
    ],
    unsupported: [{ readOnly: true }],
    serializable: { isolationLevel: 'SERIALIZABLE' },
  };
});
