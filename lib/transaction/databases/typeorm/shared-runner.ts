import { host, warnOnce } from '../../../core/extension.js';
import { Turns } from '../../scope/waiting.js';
import { hasCallOfOthers } from './own-transactions.js';

type Query = (...args: unknown[]) => Promise<unknown>;
type Work<Tx> = (tx: Tx) => Promise<void>;
type Transact<Tx> = (work: Work<Tx>) => Promise<void>;

interface Runner {
  readonly transactionDepth: number;
  readonly isTransactionActive: boolean;
  query: Query;
  startTransaction(...args: unknown[]): Promise<void>;
  commitTransaction(): Promise<void>;
  rollbackTransaction(): Promise<void>;
}

const POLL_MS = 1;
const LONGEST_WAIT_MS = 5000;
/** A transaction that was opened by hand may be another request's, which ends soon. A test's own waits for the `execute`. */
const JOIN_AFTER_MS = 500;

/** Taken at once, as a test that fakes the timers would never get its turn. */
const { setTimeout } = host;

const all = new WeakMap<Runner, SharedRunner>();

/** On SQLite, TypeORM has one query runner for everybody. A second transaction on it would be a savepoint of the first. */
export class SharedRunner {
  private readonly turns = new Turns();
  /** The runner's own `query`, while that is replaced. */
  private original: Query | undefined = undefined;

  /** The runner's depth outside the templates' latest transaction, until that one has ended. */
  private below: { readonly depth: number } | undefined = undefined;
  /** Whether an `execute` has joined the transaction that is open, so that the next need not wait. */
  private wasJoined = false;

  private constructor(
    private readonly runner: Runner,
    private readonly manager: object | undefined,
  ) {
    const { startTransaction } = runner;
    const forget = (): void => void (this.wasJoined &&= runner.isTransactionActive);
    runner.startTransaction = function (...args) {
      forget();
      return startTransaction.apply(this, args);
    };
  }

  /** The same for all templates. */
  static of(runner: Runner, manager: object | undefined): SharedRunner {
    if (!all.has(runner)) all.set(runner, new SharedRunner(runner, manager));
    return all.get(runner)!;
  }

  static isShared(runner: Runner): boolean {
    return all.has(runner);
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
    const below = { depth: this.runner.transactionDepth };
    this.below = below;
    try {
      await transaction((tx) => {
        const leave = below.depth > 0 ? this.join(below.depth) : undefined;
        return this.watching(() => work(tx), below.depth + 1).finally(() => (leave?.(), afterWork()));
      });
    } finally {
      if (this.below === below) this.below = undefined;
    }
  }

  private mayBegin(waited: number): boolean {
    const { isTransactionActive, transactionDepth } = this.runner;
    if (!isTransactionActive) return true;
    // At depth 0, TypeORM is about to send a BEGIN.
    if (transactionDepth === 0 || transactionDepth > (this.below?.depth ?? Infinity)) return false;
    return !hasCallOfOthers(this.manager) && (this.wasJoined || waited >= JOIN_AFTER_MS);
  }

  /**
   * Until the result is called, keeps the owner of the open transaction from ending it. TypeORM would end the savepoint of
   * the `execute` instead, and that one would then commit what the owner has rolled back.
   */
  private join(depth: number): () => void {
    warnOnce(
      'On SQLite, an execute has joined a transaction that TypeORM had open, so it commits only if that one does. ' +
        'Outside a test, open every transaction with execute.',
    );
    const { runner } = this;
    const { commitTransaction, rollbackTransaction } = runner;
    let isBlocked = true;
    const blocking = (end: () => Promise<void>) =>
      async function (this: Runner): Promise<void> {
        if (this === runner && runner.transactionDepth === depth + 1) {
          while (isBlocked || runner.transactionDepth > depth) await pause();
        }
        return end.call(this);
      };
    this.wasJoined = true;
    Object.assign(runner, {
      commitTransaction: blocking(commitTransaction),
      rollbackTransaction: blocking(rollbackTransaction),
    });
    return () => {
      Object.assign(runner, { commitTransaction, rollbackTransaction });
      isBlocked = false;
    };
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

function pause(): Promise<void> {
  return new Promise((resolve) => setTimeout(resolve, POLL_MS));
}
