import { host, printError, warnOnce } from '../../../core/extension.js';
import { Turns } from '../../scope/waiting.js';
import { hasCallOfOthers } from './own-transactions.js';
import { wrapMethods } from './wrap-method.js';

type Query = (...args: unknown[]) => Promise<unknown>;
type Work<Tx> = (tx: Tx) => Promise<void>;
type Transact<Tx> = (work: Work<Tx>) => Promise<void>;

interface Runner {
  readonly transactionDepth: number;
  readonly isTransactionActive: boolean;
  query: Query;
}

/** A transaction that a template has opened, as opposed to one that other code has opened through TypeORM. */
interface Own {
  /** The runner's `transactionDepth` before this transaction began. Above 0, it has joined another transaction. */
  readonly depth: number;
  hasBegun: boolean;
}

const POLL_MS = 1;
const LONGEST_WAIT_MS = 5000;
const WAIT_IN_TEST_MS = 500;
const JOINED =
  'On SQLite, an execute has joined a transaction that TypeORM had open, so it commits only if that one does. ' +
  'Outside a test, open every transaction with execute.';

/** Captured at load, so that polling goes on in a test that fakes the timers. */
const { setTimeout } = host;

const all = new WeakMap<Runner, SharedRunner>();

/** On SQLite, TypeORM has one query runner for everybody. A second transaction on it would be a savepoint of the first. */
export class SharedRunner {
  private readonly turns = new Turns();
  /** The runner's original `query`, while `watching` has replaced it. */
  private original: Query | undefined = undefined;

  /** The latest transaction of a template, until that transaction has ended. */
  private own: Own | undefined = undefined;
  private isOwnCall = false;
  /** Whether an `execute` has already joined the open transaction. If so, the next `execute` need not wait. */
  private wasJoined = false;

  private constructor(
    private readonly runner: Runner,
    private readonly source: object,
  ) {
    wrapMethods(runner, ['startTransaction', 'commitTransaction', 'rollbackTransaction'], (caller, call, name) => {
      const shared = all.get(caller);
      if (name !== 'startTransaction') return shared ? shared.end(call) : call();
      shared?.noteStart();
      return call();
    });
  }

  /** The runner's one `SharedRunner`, which all templates use. */
  static of(runner: Runner, source: object): SharedRunner {
    if (!all.has(runner)) all.set(runner, new SharedRunner(runner, source));
    return all.get(runner)!;
  }

  static isShared(runner: Runner): boolean {
    return all.has(runner);
  }

  /** Makes a template's own call of `commitTransaction` or `rollbackTransaction`, on any runner. */
  static ownCall(runner: Runner, call: () => Promise<void>): Promise<void> {
    const shared = all.get(runner);
    if (shared) shared.isOwnCall = true;
    try {
      return call();
    } finally {
      if (shared) shared.isOwnCall = false;
    }
  }

  /** The runner's `query` for the transaction's own statements, without the warning of `watching`. Takes any runner. */
  static ownQuery(runner: Runner): Query {
    return (all.get(runner)?.original ?? runner.query).bind(runner);
  }

  /**
   * Runs a transaction after the templates' earlier transactions, and after any other transaction that ends by itself.
   * If another transaction stays open, this one runs as a savepoint in it. The turn ends when the work ends, before the
   * commit, because a TypeORM subscriber of the commit may wait for the next transaction.
   */
  inTurn<Tx>(transaction: Transact<Tx>, work: Work<Tx>): Promise<void> {
    return new Promise((resolve, reject) => {
      const takeTurn = (endTurn: () => void): void => {
        void this.once(
          (waited) => this.mayBegin(waited),
          () => this.begin(transaction, work, endTurn),
        )
          .then(resolve, reject)
          .finally(endTurn);
      };
      void this.turns.take(() => new Promise<void>(takeTurn));
    });
  }

  private async begin<Tx>(transaction: Transact<Tx>, work: Work<Tx>, afterWork: () => void): Promise<void> {
    const own: Own = { depth: this.runner.transactionDepth, hasBegun: false };
    this.own = own;
    if (own.depth > 0 && !this.wasJoined) {
      if (isInTest()) warnOnce(JOINED);
      else printError(new Error(`${JOINED} In a test, set NODE_ENV=test, and it waits less.`));
      this.wasJoined = true;
    }
    try {
      await transaction((tx) => {
        own.hasBegun = true;
        return this.watching(() => work(tx), own.depth + 1).finally(afterWork);
      });
    } finally {
      if (this.own === own) this.own = undefined;
    }
  }

  /**
   * Whether an `execute` may begin now. A transaction that was opened by hand may be another request's, which ends
   * soon. Or it may be a test's, which stays open until the `execute` ends. So the `execute` waits a while, and then
   * joins.
   */
  private mayBegin(waited: number): boolean {
    const { isTransactionActive, transactionDepth } = this.runner;
    if (!isTransactionActive) return true;
    // At depth 0, TypeORM is about to send a BEGIN.
    if (transactionDepth === 0 || transactionDepth > (this.own?.depth ?? Infinity)) return false;
    if (hasCallOfOthers(this.source)) return false;
    return this.wasJoined || waited >= (isInTest() ? WAIT_IN_TEST_MS : LONGEST_WAIT_MS);
  }

  private noteStart(): void {
    const { runner, own } = this;
    this.wasJoined &&= runner.isTransactionActive;
    // A TypeORM subscriber of our commit or rollback is beginning a new transaction, so ours is over.
    if (own?.hasBegun && runner.transactionDepth <= own.depth) this.own = undefined;
  }

  /**
   * Whether the owner of a joined transaction must wait before ending it. TypeORM would end the savepoint of the
   * `execute` instead. The `execute` would then commit what the owner meant to roll back.
   */
  private isJoinUnderWay(): boolean {
    const { runner, own } = this;
    return own !== undefined && own.depth > 0 && (!own.hasBegun || runner.transactionDepth === own.depth + 1);
  }

  /** Makes each commit and rollback on the runner. Other code's call first waits for an `execute` that has joined. */
  private end(call: () => unknown): unknown {
    const mayEnd = this.isOwnCall || !this.isJoinUnderWay();
    this.isOwnCall = false;
    return mayEnd ? call() : this.afterJoin(call);
  }

  private async afterJoin(end: () => unknown): Promise<unknown> {
    const { depth } = this.own!;
    while (this.isJoinUnderWay() || this.runner.transactionDepth > depth) await pause();
    return end();
  }

  /** Runs the work, and warns of statements from other code, which cannot be kept out of the transaction. */
  private async watching(work: () => Promise<void>, depth: number): Promise<void> {
    const { runner } = this;
    const { query } = runner;
    this.original = query;
    runner.query = (...args) => {
      warnOnce(
        'On SQLite, TypeORM has run a statement inside an execute whose tx it did not come from. It is lost if that ' +
          'execute rolls back. Make every write through the tx of an execute.',
      );
      return query.apply(runner, args);
    };
    try {
      await work();
    } finally {
      // While somebody else's transaction is nested in this one, a commit or a rollback would end theirs.
      await this.once(
        () => runner.transactionDepth <= depth,
        async () => {},
      ).finally(() => {
        runner.query = query;
        this.original = undefined;
      });
    }
  }

  /** Polls `isFree`, as TypeORM signals no end of a transaction. No await lies between the last poll and the action. */
  private async once(isFree: (waited: number) => boolean, action: () => Promise<void>): Promise<void> {
    for (let waited = 0; !isFree(waited); waited += POLL_MS) {
      if (waited >= LONGEST_WAIT_MS) {
        throw new Error(
          "Another transaction has kept TypeORM's one connection to SQLite for 5 s. Open each with execute.",
        );
      }
      await pause();
    }
    return action();
  }
}

function isInTest(): boolean {
  return host.process?.env?.NODE_ENV === 'test';
}

function pause(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
