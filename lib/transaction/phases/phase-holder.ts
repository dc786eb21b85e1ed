import type { CallHolder } from '../../application/selecting/call-holder.js';
import { checkOneOf } from '../../core/check/index.js';
import { captureContext, innermostTransaction } from '../scope/current.js';
import { isHeardAfter, type Transaction } from '../scope/transaction.js';
import { TransactionPhase } from '../transaction-phase.js';

/** The options that say when a transactional listener is called. */
export interface PhaseOptions {
  /** Default: `AFTER_COMMIT`. */
  readonly phase?: TransactionPhase | undefined;
  /** Whether an event that is published outside any transaction is heard at once. Default: yes, but never by `AFTER_ROLLBACK`. */
  readonly fallbackExecution?: boolean | undefined;
}

/** The types of `PhaseOptions`. */
export const PHASE_OPTIONS = { phase: null, fallbackExecution: 'boolean' };

/** Holds a listener's calls for a phase. Refuses a wrong one. */
export function phaseHolder({ phase = 'AFTER_COMMIT', fallbackExecution = true }: PhaseOptions): CallHolder {
  checkOneOf(phase, Object.values(TransactionPhase), 'phase');
  const whyNotAsync =
    'A BEFORE_COMMIT listener cannot be async, as it runs inside the transaction. Return a promise instead, which is awaited.';
  return {
    ...holdFor(() => phase, fallbackExecution),
    kind: phase,
    whyNotAsync: phase === 'BEFORE_COMMIT' ? whyNotAsync : undefined,
  };
}

/** Holds calls for the phase that `phaseIn` picks for the transaction of each publish. */
export function holdFor(
  phaseIn: (transaction: Transaction | undefined) => TransactionPhase,
  fallback: boolean,
): Pick<CallHolder, 'decide' | 'hold'> {
  return {
    decide() {
      const transaction = innermostTransaction();
      const phase = phaseIn(transaction);
      if (transaction === undefined) return fallback && phase !== 'AFTER_ROLLBACK' ? 'call' : 'skip';
      if (transaction.held.open) return 'hold';
      // Stray work, which has outlived its transaction.
      return isHeardAfter(transaction.outcome!, phase, fallback) ? 'call' : 'skip';
    },
    hold(call) {
      const transaction = innermostTransaction()!;
      const phase = phaseIn(transaction);
      const list = phase === 'BEFORE_COMMIT' ? transaction.held.beforeCommit : transaction.held.afterwards;
      list.push({ call, phase, transaction, fallback, context: captureContext() });
    },
  };
}
