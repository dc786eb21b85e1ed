import { AsyncResource } from 'node:async_hooks';
import type { HeldCall } from '../../application/extension.js';
import type { Isolation } from '../isolation.js';
import type { TransactionPhase } from '../transaction-phase.js';
import { Turns, UnderWay } from './waiting.js';

/** `unknown` if the commit has failed in a way that leaves open whether it took effect. */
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
  takesCalls: boolean;
  beforeCommit: Synchronization[];
  afterwards: Synchronization[];
  /** What the `execute` waits for last of all, when it has given its connection back. */
  readonly background: UnderWay;
}

/** Runs an action in an async context that was current earlier. */
export interface CapturedContext {
  runInAsyncScope<R>(action: () => R): R;
}

/** The present async context. */
export function captureContext(): CapturedContext {
  return new AsyncResource('TransactionalEventListener');
}

/**
 * A context without any `AsyncLocalStorage`'s store, even if this is called within a request, as by a lazy import. Node has
 * no API for that. It copies the stores to a new resource under these symbols: the first until Node 22, the other since.
 */
export function emptyContext(): CapturedContext {
  const resource = captureContext();
  for (const key of Object.getOwnPropertySymbols(resource)) {
    if (key.description === 'kResourceStore' || key.description === 'context_frame')
      Reflect.set(resource, key, undefined);
  }
  return resource;
}

/** Runs an action outside the transaction that a database library keeps in the async context, and returns its result. */
export type Outside = <R>(action: () => R) => R;

/** What a transaction knows of its template. */
export interface Template {
  readonly outside: Outside | undefined;
}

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
export class Transaction {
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
    const list = phase === 'BEFORE_COMMIT' ? this.held.beforeCommit : this.held.afterwards;
    list.push({ call, phase, transaction: this, fallback, context: captureContext() });
  }

  /** Runs a check before the commit, ahead of the listeners. If it throws, the transaction rolls back. */
  beforeCommit(check: () => void): void {
    const make = async (): Promise<void> => check();
    this.hold({ order: -Infinity, make, makeOrReject: make, drop() {} }, 'BEFORE_COMMIT', false);
  }

  /** Resolves when the outermost `execute` has its outcome, and has made its `AFTER_COMMIT` calls. */
  whenCompleted(): Promise<void> {
    return new Promise((resolve) => {
      const make = async (): Promise<void> => resolve();
      this.hold({ order: -Infinity, make, makeOrReject: make, drop: resolve }, 'AFTER_COMPLETION', false);
    });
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

/** Whether a listener is called once its event's transaction has that outcome. See `Synchronization` for `fallback`. */
export function isHeardAfter(outcome: Outcome, phase: TransactionPhase, fallback: boolean): boolean {
  if (phase === 'AFTER_COMPLETION') return true;
  if (phase === 'AFTER_ROLLBACK') return outcome === 'rolled back';
  return outcome === 'committed' && (phase === 'AFTER_COMMIT' || fallback);
}
