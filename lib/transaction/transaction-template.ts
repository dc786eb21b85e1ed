import { setTaskScope } from '../application/scheduling/task-scope.js';
import { Unobserved } from '../core/base/unobserved.js';
import { checkOneOf, checkType, refuse } from '../core/check/index.js';
import { checkOptions } from '../core/check/options.js';
import { stateSlot, type NOMINAL } from '../core/mixin/state-slot.js';
import { joinTransaction, runTransaction } from './phases/run-transaction.js';
import { Propagation } from './propagation.js';
import { openTransactionOf, outsideTransactions } from './scope/current.js';

/** Opens a transaction, awaits `work(tx)`, commits if that resolves and rolls back if it rejects. */
type Begin<T> = (work: (tx: T) => Promise<unknown>) => PromiseLike<unknown>;

interface TemplateOptions<T> {
  /** Does as `begin` does, in a savepoint of `tx`. `Propagation.NESTED` needs it. */
  readonly savepoint?: ((tx: T, work: (tx: T) => Promise<unknown>) => PromiseLike<unknown>) | undefined;
}

/** Also stands for the template, which may be reached through a proxy. */
class Definition extends Unobserved {
  constructor(
    readonly begin: Begin<unknown>,
    readonly savepoint: TemplateOptions<unknown>['savepoint'],
  ) {
    super();
  }
}

const slot = stateSlot<Definition>(
  (copy) => refuse('a TransactionTemplate that its constructor has made', copy),
  Unobserved.is,
);

/** Runs work in transactions of the user's database library, whose own object for one is `T`. */
export class TransactionTemplate<T> {
  declare private readonly [NOMINAL]: never;

  /** @example new TransactionTemplate<Knex.Transaction>((work) => knex.transaction(work)) */
  constructor(begin: Begin<T>, options: TemplateOptions<T> = {}) {
    if (typeof begin !== 'function') refuse('begin to be a function such as (work) => db.transaction(work)', begin);
    checkOptions(options, { savepoint: 'function' });
    slot.set(this, new Definition(begin, options.savepoint as Definition['savepoint']));
    setTaskScope(outsideTransactions);
  }

  /** This template's open transaction, if the running code is in one. */
  get current(): T | undefined {
    return openTransactionOf(slot.get(this))?.tx as T | undefined;
  }

  /**
   * Runs `work` in a transaction, and then the listeners that wait for it. Resolves to what `work` does.
   *
   * @throws {UnexpectedRollbackException} if `work` has swallowed the failure of an inner `execute` that joined it.
   */
  async execute<R>(
    work: (tx: T) => R | PromiseLike<R>,
    options: { readonly propagation?: Propagation | undefined } = {},
  ): Promise<R> {
    checkType(work, 'function', 'work');
    checkOptions(options, { propagation: null });
    const { propagation = 'REQUIRED' } = options;
    checkOneOf(propagation, Object.values(Propagation), 'propagation');

    const definition = slot.get(this);
    const { begin, savepoint } = definition;
    const outer = openTransactionOf(definition);
    if (outer === undefined || propagation === 'REQUIRES_NEW') return runTransaction(definition, begin, work);
    if (propagation === 'REQUIRED') return outer.parts.track(joinTransaction(outer, work));
    if (savepoint === undefined) {
      throw new TypeError(
        'Propagation.NESTED needs savepoints. Write new TransactionTemplate(begin, { savepoint: (tx, work) => … }).',
      );
    }
    return outer.includeSavepoint(() => runTransaction(definition, (inner) => savepoint(outer.tx, inner), work, outer));
  }
}

/** What a `Transaction` of this template has as its `template`. Refuses anything else. */
export function identityOf(template: unknown): object {
  return template instanceof TransactionTemplate ? slot.get(template) : refuse('a TransactionTemplate', template);
}
