import type { HeldCall } from '../../application/selecting/call-holder.js';
import { Turns } from '../../core/base/turns.js';
import { UnderWay } from '../../core/base/under-way.js';
import type { TransactionPhase } from '../transaction-phase.js';

/** `unknown` if the commit itself failed. */
export type Outcome = 'committed' | 'rolled back' | 'unknown';

/** A call that waits for a phase of the transaction in which its event was published. */
export interface Synchronization {
  readonly call: HeldCall;
  readonly phase: TransactionPhase;
  readonly transaction: Transaction;
  /** Whether it is still made, outside the transaction, if it comes too late for `BEFORE_COMMIT`. */
  readonly fallback: boolean;
  /** The async context of the publish. */
  readonly context: CapturedContext;
}

/** The calls that one outermost `execute` holds, over all its attempts and savepoints, in order of publishing. */
export interface Synchronizations {
  /** Whether it takes more, which it does until the outcome is known. */
  open: boolean;
  beforeCommit: Synchronization[];
  afterwards: Synchronization[];
}

/** Runs an action in an async context that was current earlier. */
export interface CapturedContext {
  runInAsyncScope<R>(action: () => R): R;
}

/**
 * One attempt at a transaction, or at a savepoint in `parent`. A timer or a pooled connection that the work has made may
 * keep this object for good, so it lets go of all else when it ends.
 */
export class Transaction {
  /** Set if something that joined it has failed, and it must roll back. */
  doomedBy: { readonly error: unknown } | undefined = undefined;
  /** For a savepoint, `committed` means that it now shares the fate of its parent. */
  private ownOutcome: Outcome | undefined = undefined;
  private resource: unknown;
  /** The inner `execute` calls that use its connection. It must not end before them, or that would be someone else's. */
  readonly parts = new UnderWay();
  private readonly savepoints = new Turns();

  constructor(
    readonly template: object,
    resource: unknown,
    readonly held: Synchronizations,
    readonly parent: Transaction | undefined,
  ) {
    this.resource = resource;
  }

  /** What has become of its changes, if that is settled. */
  get outcome(): Outcome | undefined {
    return this.parent === undefined || this.ownOutcome === 'rolled back' ? this.ownOutcome : this.parent.outcome;
  }

  /** The transaction in which its work now runs: itself, or after a savepoint's release its parent. */
  get open(): Transaction | undefined {
    if (this.outcome !== undefined) return undefined;
    return this.ownOutcome === undefined ? this : this.parent!.open;
  }

  /** The database library's own object. */
  get tx(): unknown {
    return this.resource;
  }

  /** Sees that it rolls back, whoever swallows the error. */
  doom(error: unknown): void {
    const { open } = this;
    if (open !== undefined) open.doomedBy ??= { error };
  }

  /** Savepoints take turns: rolling one back undoes all that the connection has done since it was set. */
  includeSavepoint<R>(run: () => Promise<R>): Promise<R> {
    return this.parts.track(this.savepoints.take(run));
  }

  end(outcome: Outcome): void {
    this.ownOutcome = outcome;
    this.resource = undefined;
    this.doomedBy = undefined;
  }
}

/** Whether a listener is called once its event's transaction has that outcome. See `Synchronization` for `fallback`. */
export function isHeardAfter(outcome: Outcome, phase: TransactionPhase, fallback: boolean): boolean {
  if (phase === 'AFTER_COMPLETION') return true;
  if (phase === 'AFTER_ROLLBACK') return outcome === 'rolled back';
  return outcome === 'committed' && (phase === 'AFTER_COMMIT' || fallback);
}
