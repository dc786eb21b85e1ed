import type { HeldCall } from '../../application/extension.js';
import type { Isolation } from '../isolation.js';
import type { TransactionPhase } from '../transaction-phase.js';
import { captureContext } from './async-context.js';
import type { Outcome, SharedTransaction, Template } from './shared-transaction.js';
import type { Synchronizations } from './synchronizations.js';
import { Turns, UnderWay } from './waiting.js';

/** Has a say in a transaction whose work is somebody else's, and may never end. */
export interface Supervisor {
  /** If it rejects before the commit, the transaction rolls back at once. */
  readonly aborted: Promise<never>;
  /** The very last step before the commit. */
  finish(tx: unknown): Promise<void>;
}

/** What all attempts at one transaction or savepoint have in common. */
export interface TransactionSettings {
  readonly template: Template;
  readonly isolation: Isolation | undefined;
  /** Set for a savepoint. */
  readonly parent: Transaction | undefined;
  /** The template's transaction that keeps its connection meanwhile: the parent, or one that `REQUIRES_NEW` suspends. */
  readonly enclosing: Transaction | undefined;
  readonly supervisor?: Supervisor | undefined;
}

/**
 * One attempt at a transaction, or at a savepoint in `parent`. It is joinable while its work runs, then sealed while the
 * database commits or rolls back, and then has an outcome.
 *
 * A timer or a pooled connection that the work has made may keep this object for good, so it lets go of all else at its end.
 */
export class Transaction implements SharedTransaction {
  readonly template: Template;
  readonly isolation: Isolation | undefined;
  readonly parent: Transaction | undefined;
  /** Set if something that joined it has failed, and it must roll back. */
  doomedBy: { readonly error: unknown } | undefined = undefined;
  /** The inner `execute` calls that use its connection. It must not end before them, or that would be someone else's. */
  readonly parts = new UnderWay();
  private enclosing: Transaction | undefined;
  private readonly isSupervised: boolean;
  private sealed = false;
  /** For a savepoint, `committed` means that it now shares the fate of its parent. */
  private ownOutcome: Outcome | undefined = undefined;
  private resource: unknown;
  private readonly savepoints = new Turns();
  private waiters: (() => void)[] = [];

  constructor(
    settings: TransactionSettings,
    resource: unknown,
    readonly held: Synchronizations,
  ) {
    this.template = settings.template;
    this.isolation = settings.isolation;
    this.parent = settings.parent;
    this.enclosing = settings.enclosing;
    this.resource = resource;
    this.isSupervised = settings.supervisor !== undefined;
  }

  /** What has become of its changes, if that is settled. */
  get outcome(): Outcome | undefined {
    return this.parent === undefined || this.ownOutcome === 'rolled back' ? this.ownOutcome : this.parent.outcome;
  }

  /** The transaction that its code may still join: itself, or after a savepoint's release its parent. */
  get joinable(): Transaction | undefined {
    if (this.outcome !== undefined) return undefined;
    if (this.ownOutcome !== undefined) return this.parent!.joinable;
    return this.sealed ? undefined : this;
  }

  /** Itself or an ancestor, if the database is committing or rolling that back. */
  get ending(): Transaction | undefined {
    return this.sealed && this.ownOutcome === undefined ? this : this.parent?.ending;
  }

  /**
   * Itself or an ancestor, if that is supervised, can no longer be joined, and has not committed. Its work will be run
   * again, so what is left of this run must keep its dead `tx`, and must begin no transaction of its own.
   */
  get abandoned(): Transaction | undefined {
    return this.isSupervised && this.sealed && this.ownOutcome !== 'committed' ? this : this.parent?.abandoned;
  }

  /** The outermost transaction of its template around it, or else itself. */
  get outermost(): Transaction {
    return this.enclosing?.joinable?.outermost ?? this;
  }

  /** The database library's own object. */
  get tx(): unknown {
    return this.resource;
  }

  /** Keeps a call for a phase, with the present async context. See `Synchronization` for `fallback`. */
  hold(call: HeldCall, phase: TransactionPhase, fallback: boolean): void {
    this.held.add({ call, phase, transaction: this, fallback, context: captureContext() });
  }

  /** Runs a check before the commit, ahead of the listeners, unless this savepoint has rolled back. A throw rolls all back. */
  beforeCommit(check: () => void): void {
    this.held.addCheck(() => (this.outcome === undefined ? check() : undefined));
  }

  /** Resolves when the outermost `execute` has its outcome, and has made its `AFTER_COMMIT` calls. */
  whenCompleted(): Promise<void> {
    return this.held.whenCompleted();
  }

  /** Sees that it rolls back, whoever swallows the error. */
  doom(error: unknown): void {
    const { joinable } = this;
    if (joinable !== undefined) joinable.doomedBy ??= { error };
  }

  /** Savepoints take turns: rolling one back undoes all that the connection has done since it was set. */
  includeSavepoint<R>(run: () => Promise<R>): Promise<R> {
    return this.parts.track(this.savepoints.take(run));
  }

  /** From now on nothing joins it. */
  seal(): void {
    this.sealed = true;
  }

  /** Resolves once the database has committed it or rolled it back. */
  whenEnded(): Promise<void> {
    return new Promise((resolve) => (this.ownOutcome === undefined ? this.waiters.push(resolve) : resolve()));
  }

  end(outcome: Outcome): void {
    this.ownOutcome = outcome;
    if (this.abandoned !== this) this.resource = undefined;
    this.doomedBy = undefined;
    this.enclosing = undefined;
    for (const waiter of this.waiters) waiter();
    this.waiters = [];
  }
}
