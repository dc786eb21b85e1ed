import { Turns, UnderWay } from '../../base/index.js';
import type { Isolation } from '../isolation.js';
import type { Outcome, Synchronizations } from './synchronizations.js';

/** Runs an action outside the transaction that a database library keeps in the async context, and returns its result. */
export type Outside = <R>(action: () => R) => R;

/** The connections that a template's transactions take, one each. */
export interface ConnectionPool {
  /** The object that owns the connections. Templates with the same key share them. */
  readonly key: object;
  /** The most connections that there can be, or `undefined` if that is unknown. */
  size(): number | undefined;
}

/** What a transaction knows of its template. */
export interface Template {
  readonly outside: Outside | undefined;
  readonly pool: ConnectionPool | undefined;
}

/** Controls a transaction whose work is other code, such as a durable listener, and may never end. */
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
  readonly supervisor?: Supervisor | undefined;
}

/**
 * One attempt at a transaction, or at a savepoint in `parent`. While its work runs, inner `execute` calls can join it.
 * It is then sealed, so that nothing joins while the database commits or rolls back. After that it has an outcome.
 *
 * A timer or pooled connection that the work has made may keep this object for good. So `end` frees what it can.
 */
export class Transaction {
  readonly template: Template;
  readonly isolation: Isolation | undefined;
  readonly parent: Transaction | undefined;
  /** This transaction, or the one in which this savepoint is set. */
  readonly root: Transaction;
  /** Set if the work, or work that joined it, has failed. The transaction must then roll back. */
  doomedBy: { readonly error: unknown; readonly isRefusal: boolean } | undefined = undefined;
  /** The inner `execute` calls on this connection. The transaction awaits them, as the connection is then reused. */
  readonly parts = new UnderWay();
  private readonly isSupervised: boolean;
  private sealed = false;
  /** For a savepoint, `committed` means that it now shares the fate of its parent. */
  private ownOutcome: Outcome | undefined = undefined;
  private readonly savepoints = new Turns();
  private readonly waiters: (() => void)[] = [];

  constructor(
    settings: TransactionSettings,
    /** The database library's own object, until `end`. */
    public tx: unknown,
    readonly held: Synchronizations,
  ) {
    this.template = settings.template;
    this.isolation = settings.isolation;
    this.parent = settings.parent;
    this.root = settings.parent?.root ?? this;
    this.isSupervised = settings.supervisor !== undefined;
  }

  /** Whether the changes were committed or rolled back, once known. A released savepoint has its parent's outcome. */
  get outcome(): Outcome | undefined {
    return this.parent === undefined || this.ownOutcome === 'rolled back' ? this.ownOutcome : this.parent.outcome;
  }

  /** The transaction that an inner `execute` would join: this one until sealed, or a released savepoint's parent. */
  get joinable(): Transaction | undefined {
    if (this.outcome !== undefined) return undefined;
    if (this.ownOutcome !== undefined) return this.parent!.joinable;
    return this.sealed ? undefined : this;
  }

  /** Whether its work is still running, and so may be waiting for any code that the work has started. */
  get isWaiting(): boolean {
    return this.joinable === this;
  }

  /** The transaction that the database is committing or rolling back now: this one, an ancestor, or none. */
  get ending(): Transaction | undefined {
    return this.sealed && this.ownOutcome === undefined ? this : this.parent?.ending;
  }

  /**
   * The transaction that its `Supervisor` has given up: this one, an ancestor, or none. A supervised transaction counts
   * as given up if it is sealed and has not committed. Its work will be run again. So code that is left from this run
   * must keep the dead `tx`, and must begin no new transaction.
   */
  get abandoned(): Transaction | undefined {
    return this.isSupervised && this.sealed && this.ownOutcome !== 'committed' ? this : this.parent?.abandoned;
  }

  /** Awaits `write` ahead of the next `BEFORE_COMMIT` calls, while no savepoint is open. A rejection rolls all back. */
  beforeCommit(write: () => Promise<void>): void {
    this.held.addWrite(() => this.root.savepoints.take(async () => this.joinable && write()));
  }

  /** Makes the transaction roll back, even if the work swallows the error. `execute` throws a refusal as it is. */
  doom(error: unknown, isRefusal = false): void {
    const { joinable } = this;
    if (joinable !== undefined) joinable.doomedBy ??= { error, isRefusal };
  }

  /** Savepoints take turns: rolling one back undoes all that the connection has done since it was set. */
  includeSavepoint<R>(run: () => Promise<R>): Promise<R> {
    return this.parts.track(this.savepoints.take(run));
  }

  /** From now on, no inner `execute` can join this transaction. */
  seal(): void {
    this.sealed = true;
  }

  /** Resolves once the database has committed it or rolled it back. */
  whenEnded(): Promise<void> {
    return new Promise((resolve) => (this.ownOutcome === undefined ? this.waiters.push(resolve) : resolve()));
  }

  end(outcome: Outcome): void {
    this.ownOutcome = outcome;
    if (this.abandoned !== this) this.tx = undefined;
    this.doomedBy = undefined;
    for (const waiter of this.waiters.splice(0)) waiter();
  }
}
