import { checkOneOf, checkOptions, checkType, refuse, stateSlot, Unobserved, type NOMINAL } from '../base/index.js';
import { ISOLATIONS, type Isolation } from './isolation.js';
import { retrying } from './phases/retry.js';
import { joinTransaction, runTransaction, type Open } from './phases/run-transaction.js';
import { Propagation } from './propagation.js';
import { isInWorkOn, outsideLibrary, transactionOf } from './scope/current.js';
import type { ConnectionPool, Outside, Supervisor, Template, Transaction } from './scope/transaction.js';

type Work<T> = (tx: T) => Promise<unknown>;

/** What `begin` gets beside the work, and only if `execute` was given an `isolation`. */
export interface BeginOptions {
  readonly isolation?: Isolation;
}

/** Opens a transaction, awaits `work(tx)`, commits if that resolves and rolls back if it rejects. */
type Begin<T> = (work: Work<T>, options?: BeginOptions) => PromiseLike<unknown>;

/** The options of a `TransactionTemplate`. */
export interface TransactionTemplateOptions<T> {
  /** Like `begin`, but runs the work in a savepoint of `tx`. `Propagation.NESTED` needs this option. */
  readonly savepoint?: ((tx: T, work: Work<T>) => PromiseLike<unknown>) | undefined;
  /** Runs `action` outside the transaction that the database library keeps in the async context, and returns its result. */
  readonly outside?: Outside | undefined;
}

/** The options of `execute`. */
export interface ExecuteOptions {
  /** What to do inside an open transaction of the same template. Default: `REQUIRED`, which joins it. */
  readonly propagation?: Propagation | undefined;
  /** The isolation level of the transaction. Default: that of the database. */
  readonly isolation?: Isolation | undefined;
  /**
   * How often to run the work again after a serialization failure or a deadlock. Only an `execute` that begins a
   * transaction does so. Default: 0.
   */
  readonly retries?: number | undefined;
}

/** A template's functions. Also serves as the template's identity, as the template itself may be behind a proxy. */
class Definition extends Unobserved implements Template {
  pool: ConnectionPool | undefined;

  constructor(
    readonly begin: Begin<unknown>,
    readonly savepoint: TransactionTemplateOptions<unknown>['savepoint'],
    readonly outside: Outside | undefined,
  ) {
    super();
  }
}

const slot = stateSlot<Definition>(
  (copy) => refuse('a TransactionTemplate that its constructor has made', copy),
  Unobserved.is,
);

/** Runs work in transactions of the user's database library. `T` is that library's transaction object. */
export class TransactionTemplate<T> {
  declare private readonly [NOMINAL]: never;

  /** For pg, PGlite, Knex, Kysely, Drizzle, TypeORM and Prisma, call `pgTransactions` or its like instead. */
  constructor(begin: Begin<T>, options: TransactionTemplateOptions<T> = {}) {
    if (typeof begin !== 'function')
      refuse('begin to be a function (for a database library, call pgTransactions or its like)', begin);
    checkOptions(options, { savepoint: 'function', outside: 'function' });
    slot.set(this, new Definition(begin, options.savepoint as Definition['savepoint'], options.outside));
  }

  /** This template's transaction, if the running code is in one whose work has not ended. */
  get current(): T | undefined {
    const transaction = transactionOf(slot.get(this));
    return (transaction?.abandoned ?? transaction?.joinable)?.tx as T | undefined;
  }

  /**
   * Runs `work` in a transaction, and then the listeners that wait for the transaction. Resolves to `work`'s result.
   *
   * @throws {UnexpectedRollbackException} if `work` has swallowed the failure of an inner `execute` that joined it.
   * @throws {TypeError} if `begin` ignores the `isolation`, or the transaction to be joined did not ask for the same.
   */
  async execute<R>(work: (tx: T) => R | PromiseLike<R>, options: ExecuteOptions = {}): Promise<R> {
    checkType(work, 'function', 'work');
    checkOptions(options, { propagation: null, isolation: null, retries: null });
    const { propagation = 'REQUIRED', isolation, retries = 0 } = options;
    if (!Number.isSafeInteger(retries) || retries < 0) refuse('retries to be an integer, 0 or more', retries);
    checkOneOf(propagation, Object.values(Propagation), 'propagation');
    const template = slot.get(this);
    const outer = propagation === 'REQUIRES_NEW' ? undefined : toJoin(template);
    if (isolation !== undefined) checkIsolation(isolation, outer);

    const { savepoint } = template;
    if (outer === undefined) return inNewTransaction(template, work, { isolation, retries });
    if (propagation === 'REQUIRED') return outer.parts.track(joinTransaction(outer, work));
    if (savepoint === undefined) {
      throw new TypeError(
        'Propagation.NESTED needs savepoints. Use pgTransactions or its like, or give this template the option savepoint.',
      );
    }
    return inSavepoint(outer, (attempt) => savepoint(outer.tx, attempt), work);
  }
}

/** Tells a template which connections its transactions take. */
export function setPool<T>(template: TransactionTemplate<T>, pool: ConnectionPool): void {
  slot.get(template).pool = pool;
}

/** Runs work in a new transaction that the supervisor ends. See `Supervisor` and `Transaction.abandoned`. */
export function executeSupervised<T, R>(
  transactions: TransactionTemplate<T>,
  work: (tx: T) => Promise<R>,
  supervisor: Supervisor,
  isolation?: Isolation,
): Promise<R> {
  return inNewTransaction(slot.get(transactions), work, { isolation, supervisor });
}

/** The object that a `Transaction` of this template has as its `template`. Refuses anything but a template. */
export function identityOf(template: unknown): Template {
  return template instanceof TransactionTemplate ? slot.get(template) : refuse('a TransactionTemplate', template);
}

/** The template's open transaction. Refuses that of another template on the same pool, which cannot be joined. */
function toJoin(template: Template): Transaction | undefined {
  const open = transactionOf(template)?.joinable;
  if (open !== undefined || template.pool === undefined || !isInWorkOn(template.pool)) return open;
  throw new TypeError(
    'This execute cannot join the open transaction of another template on the same connections, and would commit ' +
      'alone. Use one template for both, or ask for Propagation.REQUIRES_NEW.',
  );
}

function opening({ begin }: Definition, isolation: Isolation | undefined): Open {
  if (isolation === undefined) return (attempt) => begin(attempt);
  // Only a `begin` that reads the isolation can apply it.
  return (attempt) => {
    let [level, wasRead] = [isolation, false];
    const options = {
      get isolation(): Isolation {
        wasRead = true;
        return level;
      },
      set isolation(changed) {
        level = changed;
      },
    };
    return begin((tx) => (wasRead ? attempt(tx) : Promise.reject(ignoredIsolation())), options);
  };
}

function ignoredIsolation(): TypeError {
  return new TypeError(
    "This template's begin would ignore the isolation. Write (work, options) => …, and apply options?.isolation.",
  );
}

async function inNewTransaction<R>(
  template: Definition,
  work: (tx: never) => R | PromiseLike<R>,
  { isolation, retries = 0, supervisor }: ExecuteOptions & { supervisor?: Supervisor },
): Promise<R> {
  const earlier = transactionOf(template);
  // Code that has outlived its transaction waits for the transaction's end, so that it sees what was committed.
  while (earlier?.ending) await earlier.ending.whenEnded();
  if (earlier?.abandoned) {
    throw new Error(
      "This listener's transaction has been given up, and its event is tried again. So this call may begin no other.",
    );
  }
  const settings = { template, isolation, parent: undefined, supervisor };
  const open = opening(template, isolation);
  const run = (): Promise<R> => retrying(retries, (willRetry) => runTransaction(settings, open, work, willRetry));
  // The database library may still have the earlier transaction in the async context, and would nest the new one.
  return earlier === undefined ? run() : outsideLibrary(template, run);
}

function inSavepoint<R>(parent: Transaction, open: Open, work: (tx: never) => R | PromiseLike<R>): Promise<R> {
  const settings = { template: parent.template, isolation: parent.isolation, parent };
  return parent.includeSavepoint(() => {
    if (parent.outcome !== undefined)
      throw new Error('The transaction ended while this savepoint waited for its turn.');
    return runTransaction(settings, open, work);
  });
}

function checkIsolation(isolation: Isolation, outer: Transaction | undefined): void {
  checkOneOf(isolation, ISOLATIONS, 'isolation');
  if (outer === undefined || outer.isolation === isolation) return;
  throw new TypeError(
    `An execute with the isolation ${isolation} cannot join a transaction that asked for ${outer.isolation ?? 'none'}. ` +
      'Give the outer execute the same, or use Propagation.REQUIRES_NEW.',
  );
}
