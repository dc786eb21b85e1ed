// What a transaction manager of another library must know of a template, to open its transactions through it.
import { transactionOf } from './scope/current.js';
import type { Transaction } from './scope/transaction.js';
import { identityOf, type TransactionTemplate } from './transaction-template.js';

export { identityOf };

type State = Pick<Transaction, 'joinable' | 'ending' | 'outcome' | 'isolation'>;

/** The template's transaction or savepoint in which the running code began. It may have ended. */
export function stateOf<T>(template: TransactionTemplate<T>): State | undefined {
  return transactionOf(identityOf(template));
}
