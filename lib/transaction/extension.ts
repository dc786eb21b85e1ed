// The extension points of transactions: all that /durable and /nest may use beside the public names.
import type { CallHolder } from '../application/extension.js';
import { holdFor, objectionTo } from './phases/phase-holder.js';
import { captureForGood, withoutStores, type CapturedContext } from './scope/async-context.js';
import { innermostTransaction, outsideTransactions, outsideTransactionsOf, transactionOf } from './scope/current.js';
import type { Transaction } from './scope/transaction.js';
import { identityOf, type TransactionTemplate } from './transaction-template.js';

export { sqlStatesOf } from './sql-errors.js';
export { databaseOf, isForAnother, statementsOf } from './databases/common/library-template.js';
export { checkPrivateParts } from './databases/common/private-parts.js';
export { executeSupervised } from './transaction-template.js';
export { Turns, UnderWay } from './scope/waiting.js';

/** A transaction or savepoint, as another entry point sees it. It is one object for the transaction's whole life. */
export type OpenTransaction = Pick<Transaction, 'beforeCommit' | 'whenCompleted' | 'doom'>;

/** The transaction that an event belongs to if it is published now, unless its outcome is already known. */
export function publishingTransaction(): OpenTransaction | undefined {
  const transaction = innermostTransaction();
  return transaction?.held.takesCalls ? transaction : undefined;
}

/** How to write something to a template's database if and only if the transaction of a publish commits. */
export interface CommitWriter {
  /** Holds a call for `BEFORE_COMMIT` in the template's own transaction, and for `AFTER_COMMIT` in any other. */
  readonly holder: CallHolder;
  /**
   * The template's transaction that keeps a connection while the current transaction, of another template, commits. The
   * occupant's work does not wait for the held write. The write needs a second connection, and if every request waited
   * for a second connection, the pool would run out.
   */
  occupant(): Pick<Transaction, 'whenEnded'> | undefined;
}

/** Refuses anything but a template. */
export function commitWriter<T>(transactions: TransactionTemplate<T>): CommitWriter {
  const template = identityOf(transactions);
  const { decide, hold, outside } = holdFor((open) => (open?.template === template ? 'BEFORE_COMMIT' : 'AFTER_COMMIT'));
  const occupant = (): Transaction | undefined => {
    const present = innermostTransaction();
    return present?.held.takesCalls && present.template !== template
      ? transactionOf(template)?.joinable?.outermost
      : undefined;
  };
  return {
    occupant,
    holder: {
      decide,
      outside,
      objection: (event) => objectionTo(event),
      hold(call) {
        const held = occupant()?.held;
        if (held === undefined) return hold(call);
        hold({
          order: call.order,
          make: async () => held.finishWith(call.make(outsideTransactions)),
          makeOrReject: () => call.makeOrReject(),
          drop: () => call.drop(),
        });
      },
    },
  };
}

/** Keeps the current transaction open until the promise settles: the given template's, or by default the innermost. */
export function keepOpenFor<R, T>(promise: Promise<R>, transactions?: TransactionTemplate<T>): Promise<R> {
  const transaction = transactions ? transactionOf(identityOf(transactions)) : innermostTransaction();
  return transaction?.joinable?.parts.track(promise) ?? promise;
}

/** The template's transaction or savepoint in which the running code began. It may have ended. */
export function stateOf<T>(
  template: TransactionTemplate<T>,
): Pick<Transaction, 'joinable' | 'ending' | 'outcome' | 'isolation'> | undefined {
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
