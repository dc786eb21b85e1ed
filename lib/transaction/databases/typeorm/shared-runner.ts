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

/** A transaction of the templates. */
interface Own {
  /** The runner's depth outside it, which is above 0 if it has joined another. */
  readonly depth: number;
  hasBegun: boolean;
}

const POLL_MS = 1;
const LONGEST_WAIT_MS = 5000;
const WAIT_IN_TEST_MS = 500;
const JOINED =
  'On SQLite, an execute has joined a transaction that TypeORM had open, so it commits only if that one does. ' +
  'Outside a test, open every transaction with execute.';

/** Taken at once, as a test that fakes the timers would never get its turn. */
const { setTimeout } = host;

const all = new WeakMap<Runner, SharedRunner>();

/** On SQLite, TypeORM has one query runner for everybody. A second transaction on it would be a savepoint of the first. */
export class SharedRunner {
  private readonly turns = new Turns();
  /** The runner's own `query`, while that is replaced. */
  private original: Query | undefined = undefined;

  /** The latest, until it has ended. */
  private own: Own | undefined = undefined;
  private isOwnCall = false;
  /** Whether an `execute` has joined the transaction that is open, so that the next need not wait. */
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

  /** The same for all templates. */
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

  /** Runs a statement of the transaction itself on any runner, shared or not. */
  static ownQuery(runner: Runner): Query {
    return (all.get(runner)?.original ?? runner.query).bind(runner);
  }

  /**
   * Runs a transaction after the templates' earlier ones, and after any other that ends by itself. In one that stays open,
   * it runs as a savepoint. Its turn ends with its work, since a subscriber of its commit may wait for the next one.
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

  /** A transaction that was opened by hand may be another request's, which ends soon. A test's own waits for the `execute`. */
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
    // A subscriber of its commit or rollback begins another.
    if (own?.hasBegun && runner.transactionDepth <= own.depth) this.own = undefined;
  }

  /**
   * Whether the owner of a joined transaction must wait to end it. TypeORM would end the savepoint of the `execute` instead,
   * and that one would then commit what the owner has rolled back.
   */
  private isJoinUnderWay(): boolean {
    const { runner, own } = this;
    return own !== undefined && own.depth > 0 && (!own.hasBegun || runner.transactionDepth === own.depth + 1);
  }

  /** Makes anybody's call that commits or rolls back. */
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

  /** Runs the work. A statement that is not its own cannot be kept out of the transaction, so it gets a warning. */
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

  /** TypeORM tells nobody when a transaction has ended. No await lies between the last look and the action. */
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
