// The extension points of transactions: all that /durable and /nest may use beside the public names.
import { captureContext, captureForGood, withoutStores, type CapturedContext } from './scope/async-context.js';
import { innermostTransaction, outsideTransactions, outsideTransactionsOf, transactionOf } from './scope/current.js';
import type { Transaction } from './scope/transaction.js';
import { executeSupervised, identityOf, type TransactionTemplate } from './transaction-template.js';

export { ISOLATIONS } from './isolation.js';
export { sqlStatesOf } from './sql-errors.js';
export { databaseOf, isForAnother, statementsOf } from './databases/common/library-template.js';
export { checkPrivateParts } from './databases/common/private-parts.js';
export { objectionTo } from './phases/phase-holder.js';
export { captureContext, executeSupervised, identityOf, innermostTransaction, type CapturedContext };

/** A transaction or savepoint, as another entry point sees it. It is one object for the transaction's whole life. */
export type OpenTransaction = Readonly<Omit<Transaction, 'held' | 'parts' | 'includeSavepoint' | 'seal' | 'end'>>;

/** Keeps the current transaction open until the promise settles: the given template's, or by default the innermost. */
export function keepOpenFor<R, T>(promise: Promise<R>, transactions?: TransactionTemplate<T>): Promise<R> {
  const transaction = transactions ? transactionOf(identityOf(transactions)) : innermostTransaction();
  return transaction?.joinable?.parts.track(promise) ?? promise;
}

/** The template's transaction or savepoint in which the running code began. It may have ended. */
export function stateOf<T>(template: TransactionTemplate<T>): OpenTransaction | undefined {
  return transactionOf(identityOf(template));
}

/** Runs an action as if the template had no transaction open. */
export function suspending<R, T>(transactions: TransactionTemplate<T>, action: () => R): R {
  return outsideTransactionsOf(identityOf(transactions), action);
}

const contextAtLoad = /* @__PURE__ */ captureForGood();
/** Made at first use: on Node 20, using an `AsyncLocalStorage` even once slows every later promise of the process. */
let noContext: CapturedContext | undefined;

/** Starts work that lives on, as a worker does, outside every transaction and the async context of any request. */
export function detached<R>(start: () => R): R {
  return (noContext ??= withoutStores(contextAtLoad)).runInAsyncScope(() => outsideTransactions(start));
}
