export { drizzleTransactions } from './databases/drizzle/template.js';
export { knexTransactions } from './databases/knex.js';
export { kyselyTransactions } from './databases/kysely.js';
export type { DatabaseTemplateOptions } from './databases/common/library-template.js';
export { pgTransactions } from './databases/pg.js';
export { pgliteTransactions } from './databases/pglite.js';
export { prismaTransactions } from './databases/prisma.js';
export { typeOrmTransactions } from './databases/typeorm.js';
export type { Isolation } from './isolation.js';
export { Propagation } from './propagation.js';
export { TransactionPhase } from './transaction-phase.js';
export {
  TransactionTemplate,
  type BeginOptions,
  type ExecuteOptions,
  type TransactionTemplateOptions,
} from './transaction-template.js';
export {
  addTransactionalListener,
  TransactionalEventListener,
  type TransactionalEventListenerOptions,
  type TransactionalListenerOptions,
} from './transactional-listener.js';
export { UnexpectedRollbackException } from './unexpected-rollback-exception.js';
