import type { HeldCall } from '../../application/extension.js';
import type { TransactionPhase } from '../transaction-phase.js';
import type { CapturedContext } from './async-context.js';

/** `unknown` if the commit has failed in a way that leaves open whether it took effect. */
export type Outcome = 'committed' | 'rolled back' | 'unknown';

/** A call that waits for a phase of the transaction in which its event was published. */
export interface Synchronization {
  readonly call: HeldCall;
  readonly phase: TransactionPhase;
  readonly transaction: { readonly outcome: Outcome | undefined };
  /** The async context of the publish. */
  readonly context: CapturedContext;
}

/** The calls and writes that wait for the end of one outermost `execute`, across all its attempts and savepoints. */
export class Synchronizations {
  /** Whether calls can still be added, which is so until `close`. */
  takesCalls = true;
  private writes: (() => Promise<void>)[] = [];
  private beforeCommit: Synchronization[] = [];
  private afterwards: Synchronization[] = [];

  /** Whether a write or a call must still run before the commit. */
  get delaysCommit(): boolean {
    return this.writes.length + this.beforeCommit.length > 0;
  }

  add(synchronization: Synchronization): void {
    (synchronization.phase === 'BEFORE_COMMIT' ? this.beforeCommit : this.afterwards).push(synchronization);
  }

  addWrite(write: () => Promise<void>): void {
    this.writes.push(write);
  }

  takeWrites(): (() => Promise<void>)[] {
    return this.writes.splice(0);
  }

  /** Hands over the `BEFORE_COMMIT` calls so far, in the order in which they are due. */
  takeBeforeCommit(): Synchronization[] {
    return byOrder(this.beforeCommit.splice(0));
  }

  /**
   * Takes no more calls, and hands over the calls that are left. A `BEFORE_COMMIT` call is left only if its transaction
   * or savepoint rolled back, or if code that outlived the work published its event during the commit.
   */
  close(): Synchronization[] {
    this.takesCalls = false;
    this.writes = [];
    return byOrder([...this.beforeCommit.splice(0), ...this.afterwards.splice(0)]);
  }
}

/** The sort is stable, so ties stay in order of publishing. */
function byOrder(calls: Synchronization[]): Synchronization[] {
  return calls.sort((a, b) => a.call.order - b.call.order);
}

/** Whether a listener is called once its event's transaction has that outcome. */
export function isHeardAfter(outcome: Outcome, phase: TransactionPhase): boolean {
  if (phase === 'AFTER_COMPLETION') return true;
  if (phase === 'AFTER_ROLLBACK') return outcome === 'rolled back';
  return outcome === 'committed';
}
