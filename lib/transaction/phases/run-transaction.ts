import { describe } from '../../base/index.js';
import { awaitConnection } from '../scope/connections.js';
import { enterFromHere, keepingContext } from '../scope/current.js';
import { Synchronizations, type Outcome } from '../scope/synchronizations.js';
import { Transaction, type Supervisor, type TransactionSettings } from '../scope/transaction.js';
import { UnexpectedRollbackException } from '../unexpected-rollback-exception.js';
import type { WillRetry } from './retry.js';
import { runAfterwards, runBeforeCommit } from './run-phases.js';

type Work<R> = (tx: never) => R | PromiseLike<R>;

/** Opens a transaction or savepoint: the user's `begin`, or the user's `savepoint` bound to its transaction. */
export type Open = (work: (tx: unknown) => Promise<unknown>) => unknown;

/** One run of the work. `ending` is set once the work and its `BEFORE_COMMIT` calls have settled. */
interface Attempt<R> {
  readonly transaction: Transaction;
  ending?: { readonly result: R } | { readonly error: unknown };
}

/** What a library's template throws when it knows that nothing was committed. `execute` then rejects with `error`. */
export class RolledBack {
  /** @param endedBy the database's error that has ended the transaction, which the work may have swallowed. */
  constructor(
    readonly error: unknown,
    readonly endedBy: unknown,
  ) {}
}

/** As `RolledBack`, but failed work may have committed. A savepoint then shares the outcome of its transaction. */
export class InDoubt {
  constructor(readonly error: unknown) {}
}

/**
 * Runs work in a new transaction, or in a savepoint of `parent`. The end of a transaction then runs its held calls.
 *
 * @param willRetry is asked after a failure. If the caller runs the work again, this run counts as rolled back.
 */
export async function runTransaction<R>(
  settings: TransactionSettings,
  open: Open,
  work: Work<R>,
  willRetry?: WillRetry,
): Promise<R> {
  const { parent, supervisor } = settings;
  const held = parent?.held ?? new Synchronizations();
  const enter = enterFromHere();
  const name = parent ? 'savepoint' : 'begin';
  let last: Attempt<R> | undefined;
  let settled = false;
  let endWait: (() => void) | undefined;

  const runAttempt = async (tx: unknown): Promise<R> => {
    endWait?.();
    if (settled) throw misuse(name, 'ran the work after it had settled');
    // A retry: the earlier attempt has been rolled back.
    last?.transaction.end('rolled back');
    const attempt: Attempt<R> = { transaction: new Transaction(settings, tx, held) };
    last = attempt;
    try {
      const performing = enter(attempt.transaction, () => perform(attempt.transaction, work));
      const result = await (supervisor ? supervise(attempt.transaction, performing, supervisor) : performing);
      attempt.ending = { result };
      return result;
    } catch (error) {
      attempt.ending = { error };
      throw error;
    }
  };

  let outcome: Outcome = 'rolled back';
  try {
    if (parent === undefined && settings.template.pool) endWait = awaitConnection(settings.template.pool);
    await keepingContext(open, runAttempt);
    if (last?.ending === undefined)
      throw misuse(name, last ? 'resolved before the work had ended' : 'resolved without having run the work');
    // `open` has swallowed the work's failure. That does not mean that it has committed.
    if ('error' in last.ending) throw last.ending.error;
    outcome = 'committed';
    return last.ending.result;
  } catch (error) {
    if (error instanceof InDoubt) {
      outcome = 'unknown';
      throw error.error;
    }
    const failedPart = last?.transaction.doomedBy?.error;
    if (error instanceof RolledBack) {
      willRetry?.(error.error, error.endedBy, failedPart);
      throw error.error;
    }
    const isRetried = willRetry?.(error, failedPart);
    const commitFailed = parent === undefined && last?.ending !== undefined && 'result' in last.ending;
    if (commitFailed && !(error instanceof UnexpectedRollbackException) && !isRetried) outcome = 'unknown';
    throw error;
  } finally {
    settled = true;
    endWait?.();
    last?.transaction.end(outcome);
    if (parent === undefined) await runAfterwards(held);
  }
}

/** Runs work in a transaction that is already open. If the work fails, the whole transaction must roll back. */
export async function joinTransaction<R>(transaction: Transaction, work: Work<R>): Promise<R> {
  try {
    return await enterFromHere()(transaction, () => work(transaction.tx as never));
  } catch (error) {
    transaction.doom(error);
    throw error;
  }
}

/** Runs the work and its `BEFORE_COMMIT` calls. No await lies between the last check of `parts` and `seal()`. */
async function perform<R>(transaction: Transaction, work: Work<R>): Promise<R> {
  const isRoot = transaction.parent === undefined;
  try {
    const result = await work(transaction.tx as never);
    // An inner execute may publish, and a BEFORE_COMMIT listener may begin another.
    while (transaction.parts.size > 0 || (isRoot && transaction.joinable && transaction.held.delaysCommit)) {
      await transaction.parts.settled();
      throwIfDoomed(transaction);
      if (isRoot) await runBeforeCommit(transaction);
    }
    throwIfDoomed(transaction);
    return result;
  } catch (error) {
    transaction.doom(error);
    throw error;
  } finally {
    while (transaction.parts.size > 0) await transaction.parts.settled();
    transaction.seal();
  }
}

/** Waits for the work, unless the supervisor aborts. After an abort, inner `execute` calls are not awaited either. */
async function supervise<R>(
  transaction: Transaction,
  performing: Promise<R>,
  { aborted, finish }: Supervisor,
): Promise<R> {
  try {
    const result = await Promise.race([aborted, performing]);
    await Promise.race([aborted, finish(transaction.tx)]);
    return result;
  } finally {
    transaction.seal();
  }
}

function throwIfDoomed({ doomedBy }: Transaction): void {
  if (doomedBy === undefined) return;
  if (doomedBy.isRefusal) throw doomedBy.error;
  throw new UnexpectedRollbackException(
    `The transaction rolls back, as a part of it failed with ${describe(doomedBy.error)}. ` +
      'Let that error through, or run that part with Propagation.NESTED.',
    { cause: doomedBy.error },
  );
}

function misuse(name: string, mistake: string): TypeError {
  return new TypeError(`The function ${name} ${mistake}. It must await work(tx), and then commit or roll back.`);
}
