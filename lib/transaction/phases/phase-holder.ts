import { eventClassName, type CallHolder, type Holding } from '../../application/extension.js';
import type { ApplicationEvent } from '../../application/index.js';
import { checkOneOf } from '../../core/extension.js';
import { innermostTransaction, isInTransaction } from '../scope/current.js';
import type { SharedTransaction } from '../scope/shared-transaction.js';
import { isHeardAfter } from '../scope/synchronizations.js';
import { TransactionPhase } from '../transaction-phase.js';

/** The options that say when a transactional listener is called. */
export interface PhaseOptions {
  /** Default: `AFTER_COMMIT`. */
  readonly phase?: TransactionPhase | undefined;
  /** Whether an event published outside a transaction is heard at once. Default: true, but never by `AFTER_ROLLBACK`. */
  readonly fallbackExecution?: boolean | undefined;
  /** Makes a publish outside any template's transaction fail, for a program that also opens transactions in other ways. */
  readonly requireTransaction?: boolean | undefined;
}

/** How a listener with those options is held. */
export function holdingFor(options: PhaseOptions): Holding {
  const optionTypes = { phase: null, fallbackExecution: 'boolean', requireTransaction: 'boolean' };
  return { optionTypes, holder: () => phaseHolder(options) };
}

/** Makes the holder that keeps a listener's calls for its phase. Refuses an unknown phase. */
function phaseHolder(options: PhaseOptions): CallHolder {
  const { phase = 'AFTER_COMMIT', fallbackExecution = true, requireTransaction = false } = options;
  checkOneOf(phase, Object.values(TransactionPhase), 'phase');
  const whyNotAsync =
    'A BEFORE_COMMIT listener cannot be async, as it runs inside the transaction. Return a promise instead, which is awaited.';
  return {
    ...holdFor(() => phase, fallbackExecution),
    phase,
    options: { fallbackExecution, requireTransaction },
    whyNotAsync: phase === 'BEFORE_COMMIT' ? whyNotAsync : undefined,
    objection: requireTransaction ? objectionOutsideTransaction : undefined,
  };
}

/** The error of `requireTransaction`, if the running code is in no transaction. */
export function objectionOutsideTransaction(event: ApplicationEvent): Error | undefined {
  if (isInTransaction()) return undefined;
  return new Error(
    `${eventClassName(event)} was published outside any transaction, which requireTransaction forbids. ` +
      "Only a TransactionTemplate's transactions are seen: publish it within the work of execute().",
  );
}

/** Holds each call for the phase that `phaseIn` picks, given the transaction in which the event is published. */
export function holdFor(
  phaseIn: (transaction: SharedTransaction | undefined) => TransactionPhase,
  fallback: boolean,
): Pick<CallHolder, 'decide' | 'hold'> {
  return {
    decide() {
      const transaction = innermostTransaction();
      const phase = phaseIn(transaction);
      if (transaction === undefined) return fallback && phase !== 'AFTER_ROLLBACK' ? 'call' : 'skip';
      if (transaction.held.takesCalls) return 'hold';
      // The publishing code has outlived its transaction, whose outcome is already known.
      return isHeardAfter(transaction.outcome!, phase, fallback) ? 'call' : 'skip';
    },
    hold(call) {
      const transaction = innermostTransaction()!;
      transaction.hold(call, phaseIn(transaction), fallback);
    },
  };
}
