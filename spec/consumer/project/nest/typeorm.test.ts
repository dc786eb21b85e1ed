import { TransactionalAdapterTypeOrm } from '@nestjs-cls/transactional-adapter-typeorm';
import { DataSource, type EntityManager } from 'typeorm';
import { testBridge } from './bridge.js';

testBridge<EntityManager>('TypeORM', async (t) => {
  const connection = await new DataSource({ type: 'postgres', url: process.env.DATABASE_URL }).initialize();
  t.after(() => connection.destroy());
  return {
    adapter: Object.assign(new TransactionalAdapterTypeOrm({ dataSourceToken: undefined }), { connection }),
    run: (tx, sql) => tx.query(sql),
    hasSavepoints: true,
    serializable: { isolationLevel: 'SERIALIZABLE' },
  };
});
