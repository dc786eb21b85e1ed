import type { CallHolder, Holding } from '../../application/extension.js';
import { checkOneOf } from '../../base/index.js';
import { captureContext } from '../scope/async-context.js';
import { awaitedOutside, innermostTransaction } from '../scope/current.js';
import { isHeardAfter } from '../scope/synchronizations.js';
import { TransactionPhase } from '../transaction-phase.js';

/** The options that say when a transactional listener is called. */
export interface PhaseOptions {
  /** Default: `AFTER_COMMIT`. */
  readonly phase?: TransactionPhase | undefined;
  /**
   * What becomes of an event that is published outside a transaction. By default the publish throws. With `true` the
   * listener runs at once, unless its phase is `AFTER_ROLLBACK`. With `false` it is skipped.
   */
  readonly fallbackExecution?: boolean | undefined;
}

/** How a listener with those options is held. */
export function holdingFor(options: PhaseOptions): Holding {
  return { optionTypes: { phase: null, fallbackExecution: 'boolean' }, holder: () => phaseHolder(options) };
}

/** Makes the holder that keeps a listener's calls for its phase. Refuses an unknown phase. */
function phaseHolder(options: PhaseOptions): CallHolder {
  const { phase = 'AFTER_COMMIT', fallbackExecution } = options;
  checkOneOf(phase, Object.values(TransactionPhase), 'phase');
  const whyNotAsync =
    'A BEFORE_COMMIT listener cannot be async, as it runs inside the transaction. Return a promise instead, which is awaited.';
  return {
    phase,
    options: { fallbackExecution },
    whyNotAsync: phase === 'BEFORE_COMMIT' ? whyNotAsync : undefined,
    objection: (eventName) =>
      objectionTo(
        eventName,
        fallbackExecution,
        ' If the listener needs no transaction, give it fallbackExecution: true.',
      ),
    outside: awaitedOutside,
    decide() {
      const transaction = innermostTransaction();
      if (transaction?.joinable) return 'hold';
      if (fallbackExecution === false) return 'skip';
      // The commit is under way, or the publish began in the work and has outlasted it.
      if (transaction?.held.takesCalls) return 'hold';
      return phase !== 'AFTER_ROLLBACK' && isHeardAfter(transaction?.outcome ?? 'committed', phase) ? 'call' : 'skip';
    },
    hold(call) {
      const transaction = innermostTransaction()!;
      transaction.held.add({ call, phase, transaction, context: captureContext() });
    },
  };
}

/** The error for a publish that is not in open work, unless `fallback` allows that. `hint` names a further remedy. */
export function objectionTo(eventName: string, fallback?: boolean, hint = ''): Error | undefined {
  const transaction = innermostTransaction();
  if (transaction?.joinable || fallback === false) return undefined;
  if (transaction?.ending?.doomedBy || (transaction?.outcome ?? 'committed') !== 'committed') {
    return new Error(
      `${eventName} was published by code that has outlived its transaction, which did not commit. ` +
        'Await that code in the work, or publish in an execute of its own.',
    );
  }
  if (fallback) return undefined;
  const remedy = transaction
    ? 'The work in which this code began has already returned. Await this code in that work, or publish in an execute of its own.'
    : "Write and publish in the work of transactions.execute(…). Replace the database library's own transaction, if there " +
      'is one, with that execute. For @Transactional() of nestjs-cls, use clsTransactions.';
  return new Error(`${eventName} was published outside any transaction of a TransactionTemplate. ${remedy}${hint}`);
}
