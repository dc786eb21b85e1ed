import { sharedState } from '../../base/index.js';
import type { Scope } from '../subscribers/deferral.js';

/** What every context asks of the transactions that the running code may be in. */
export interface TransactionHooks {
  /** Runs a listener that its publisher does not wait for, such as an async one. */
  readonly apart: Scope;
  /** Is told of each promise that a listener, or its interceptor, returns to `publishEvent`, which cannot await it. */
  onUnawaited(promise: Promise<unknown>, nameOfListener: string): void;
  /** Whether a transaction is waiting for the running code, which so must not wait for the transaction's listeners. */
  isAwaited(): boolean;
}

/** Empty until /transaction is first used, in any copy of the library. */
export const transactionHooks = /* @__PURE__ */ sharedState<TransactionHooks>('transactions');
