import { cycleAfter } from '../../core/extension.js';
import { enterFromHere, outsideTransactions } from '../scope/current.js';
import { isHeardAfter, type Synchronization, type Synchronizations, type Transaction } from '../scope/transaction.js';
import type { TransactionPhase } from '../transaction-phase.js';

/** In the order in which they run. Rolled back savepoints and attempts have ended before the commit. */
const LATER_PHASES: TransactionPhase[] = ['AFTER_ROLLBACK', 'BEFORE_COMMIT', 'AFTER_COMMIT', 'AFTER_COMPLETION'];

/** Makes the `BEFORE_COMMIT` calls, then those that they cause, and so on. Rejects at the first failure. */
export async function runBeforeCommit(root: Transaction): Promise<void> {
  const { held } = root;
  for (let generation = 0; root.joinable && held.beforeCommit.length > 0; generation++) {
    const cycle = cycleAfter(generation, 'BEFORE_COMMIT listeners publish to each other', 'Make one of them stop.');
    if (cycle) throw cycle;
    const due = byOrder(held.beforeCommit);
    held.beforeCommit = [];
    await runGeneration(due, root);
    await root.parts.settled();
  }
}

async function runGeneration(due: Synchronization[], root: Transaction): Promise<void> {
  let next = 0;
  try {
    while (next < due.length) {
      const { call, transaction, context } = due[next++]!;
      if (transaction.outcome !== undefined) call.drop();
      else await context.runInAsyncScope(() => enterFromHere()(root, () => call.makeOrReject()));
    }
  } finally {
    for (const { call } of due.slice(next)) call.drop();
  }
}

/** Makes the calls that the outcome asks for, outside any transaction, and drops the others. Never rejects. */
export async function runAfterwards(held: Synchronizations): Promise<void> {
  // What is left for BEFORE_COMMIT was rolled back, or was published by stray work during the commit.
  const all = [...held.beforeCommit, ...held.afterwards];
  held.takesCalls = false;
  held.beforeCommit = [];
  held.afterwards = [];
  for (const phase of LATER_PHASES) {
    for (const { call, transaction, fallback, context } of byOrder(all.filter((each) => each.phase === phase))) {
      if (!isHeardAfter(transaction.outcome!, phase, fallback)) call.drop();
      else await context.runInAsyncScope(() => call.make(outsideTransactions));
    }
  }
  await held.background.settled();
}

/** The sort is stable, so ties stay in order of publishing. */
function byOrder(calls: Synchronization[]): Synchronization[] {
  return calls.sort((a, b) => a.call.order - b.call.order);
}
