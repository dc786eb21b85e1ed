// The contract between copies of the library in one process, which may be of different releases. A copy uses only these
// members of another copy's transaction. Removing or changing a member, here or in `HeldCall`, needs a new `PROTOCOL`
// in `sharedState`.
import type { HeldCall } from '../../application/extension.js';
import type { TransactionPhase } from '../transaction-phase.js';

/** `unknown` if the commit has failed in a way that leaves open whether it took effect. */
export type Outcome = 'committed' | 'rolled back' | 'unknown';

/** Runs an action outside the transaction that a database library keeps in the async context, and returns its result. */
export type Outside = <R>(action: () => R) => R;

/** What a transaction knows of its template. */
export interface Template {
  readonly outside: Outside | undefined;
}

/** A transaction or a savepoint, whichever copy has opened it. `Transaction` describes each member. */
export interface SharedTransaction {
  readonly template: Template;
  readonly outcome: Outcome | undefined;
  readonly held: { readonly takesCalls: boolean };
  readonly joinable: { readonly parts: { track<T>(promise: Promise<T>): Promise<T> } } | undefined;
  readonly ending: { whenEnded(): Promise<void> } | undefined;
  hold(call: HeldCall, phase: TransactionPhase, fallback: boolean): void;
  beforeCommit(check: () => void): void;
  whenCompleted(): Promise<void>;
  doom(error: unknown): void;
}

/** The transactions that the running code is in. All copies keep it in one `AsyncLocalStorage`. */
export interface Scope {
  readonly innermost?: SharedTransaction | undefined;
  /** The innermost transaction of each template. */
  readonly byTemplate?: ReadonlyMap<Template, SharedTransaction>;
}
