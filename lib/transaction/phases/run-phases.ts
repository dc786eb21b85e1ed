import { cycleAfter } from '../../core/extension.js';
import { awaitedOutside, enterFromHere } from '../scope/current.js';
import { isHeardAfter, type Synchronization, type Synchronizations } from '../scope/synchronizations.js';
import type { Transaction } from '../scope/transaction.js';
import type { TransactionPhase } from '../transaction-phase.js';

/** The phases in running order. `AFTER_ROLLBACK` is first, as a savepoint or attempt rolls back before the commit. */
const LATER_PHASES: TransactionPhase[] = ['AFTER_ROLLBACK', 'BEFORE_COMMIT', 'AFTER_COMMIT', 'AFTER_COMPLETION'];

/** Makes the writes and `BEFORE_COMMIT` calls, then those that they cause, and so on. Rejects at the first failure. */
export async function runBeforeCommit(root: Transaction): Promise<void> {
  const { held } = root;
  for (let generation = 0; root.joinable && held.delaysCommit; generation++) {
    const cycle = cycleAfter(generation, 'BEFORE_COMMIT listeners publish to each other', 'Make one of them stop.');
    if (cycle) throw cycle;
    for (const write of held.takeWrites()) await write();
    await runGeneration(held.takeBeforeCommit(), root);
    await root.parts.settled();
  }
}

async function runGeneration(due: Synchronization[], root: Transaction): Promise<void> {
  try {
    for (const { call, transaction, context } of due) {
      if (transaction.outcome === undefined)
        await context.runInAsyncScope(() => enterFromHere()(root, () => call.makeOrThrow()));
      call.end();
    }
  } catch (error) {
    for (const { call } of due) call.end();
    throw error;
  }
}

/** Makes the calls that the outcome asks for, outside any transaction, and drops the others. Never rejects. */
export async function runAfterwards(held: Synchronizations): Promise<void> {
  const all = held.close();
  for (const phase of LATER_PHASES) {
    for (const { call, transaction, context } of all.filter((each) => each.phase === phase)) {
      const phaseCall = { isRunning: isHeardAfter(transaction.outcome!, phase) };
      try {
        const wait = phaseCall.isRunning && context.runInAsyncScope(() => awaitedOutside(() => call.make(), phaseCall));
        if (wait) await wait; // Even `await undefined` makes a promise, which every async hook sees.
      } catch (error) {
        // The template's `outside` has failed.
        await context.runInAsyncScope(() => call.report(error));
      }
      phaseCall.isRunning = false;
      call.end();
    }
  }
}
