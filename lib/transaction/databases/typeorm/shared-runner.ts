import { host, warnOnce } from '../../../core/extension.js';
import { Turns } from '../../scope/waiting.js';

type Query = (...args: unknown[]) => Promise<unknown>;
type Work<Tx> = (tx: Tx) => Promise<void>;

interface Runner {
  readonly transactionDepth: number;
  readonly isTransactionActive: boolean;
  query: Query;
}

const POLL_MS = 1;
const LONGEST_WAIT_MS = 5000;

const all = new WeakMap<Runner, SharedRunner>();

/** On SQLite, TypeORM has one query runner for everybody. A second transaction on it would be a savepoint of the first. */
export class SharedRunner {
  private readonly turns = new Turns();
  /** The runner's own `query`, while that is replaced. */
  private original: Query | undefined = undefined;

  private constructor(private readonly runner: Runner) {}

  /** The same for all templates. */
  static of(runner: Runner): SharedRunner {
    if (!all.has(runner)) all.set(runner, new SharedRunner(runner));
    return all.get(runner)!;
  }

  /** Runs a statement of the transaction itself on any runner, shared or not. */
  static ownQuery(runner: Runner): Query {
    return (all.get(runner)?.original ?? runner.query).bind(runner);
  }

  /**
   * Runs a transaction after the templates' earlier ones, and after any that TypeORM has opened, as `save` does. Its turn
   * ends with its work, since a subscriber of its commit may wait for the next one.
   */
  inTurn<Tx>(transaction: (work: Work<Tx>) => Promise<void>, work: Work<Tx>): Promise<void> {
    return new Promise((resolve, reject) => {
      const takeTurn = (endTurn: () => void): void => {
        const run = (): Promise<void> => transaction((tx) => this.watching(() => work(tx)).finally(endTurn));
        void this.once(() => !this.runner.isTransactionActive, run)
          .then(resolve, reject)
          .finally(endTurn);
      };
      void this.turns.take(() => new Promise<void>(takeTurn));
    });
  }

  /** Runs the work. A statement that is not its own cannot be kept out of the transaction, so it gets a warning. */
  private async watching(work: () => Promise<void>): Promise<void> {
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
        () => runner.transactionDepth <= 1,
        async () => {},
      ).finally(() => {
        runner.query = query;
        this.original = undefined;
      });
    }
  }

  /** TypeORM tells nobody when a transaction has ended. No await lies between the last look and the action. */
  private async once(isFree: () => boolean, action: () => Promise<void>): Promise<void> {
    for (let waited = 0; !isFree(); waited += POLL_MS) {
      if (waited >= LONGEST_WAIT_MS) {
        throw new Error(
          "Another transaction has kept TypeORM's one connection to SQLite for 5 s. Open each with execute.",
        );
      }
      await new Promise<void>((resolve) => host.setTimeout(resolve, POLL_MS));
    }
    return action();
  }
}
