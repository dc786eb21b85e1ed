export { addTransactionalListener } from './add-transactional-listener.js';
export { Propagation } from './propagation.js';
export { TransactionPhase } from './transaction-phase.js';
export { TransactionTemplate } from './transaction-template.js';
export { TransactionalEventListener } from './transactional-event-listener.js';
export { UnexpectedRollbackException } from './unexpected-rollback-exception.js';
