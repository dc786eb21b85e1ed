// What a transaction manager of another library must know of a template, to open its transactions through it.
import { databaseOf } from './common/library-template.js';
import { drizzleTransactions } from './drizzle/template.js';
import { knexTransactions } from './knex.js';
import { kyselyTransactions } from './kysely/template.js';
import { pgTransactions } from './pg.js';
import { pgliteTransactions } from './pglite.js';
import { prismaTransactions } from './prisma.js';
import { typeOrmTransactions } from './typeorm/template.js';
import { transactionOf } from '../scope/current.js';
import type { Transaction } from '../scope/transaction.js';
import { identityOf, type TransactionTemplate } from '../transaction-template.js';

type State = Pick<Transaction, 'joinable' | 'ending' | 'outcome' | 'isolation'>;

/** The template's transaction or savepoint in which the running code began. It may have ended. */
export function stateOf<T>(template: TransactionTemplate<T>): State | undefined {
  return transactionOf(identityOf(template));
}

/**
 * Whether the template is the one of `db`, which is what runs a library's statements outside a transaction. That cannot
 * be known of a template by hand.
 */
export function isTemplateFor<T>(template: TransactionTemplate<T>, db: unknown): boolean | undefined {
  if (databaseOf(template) === undefined) return undefined;
  const identity = identityOf(template);
  // An instance has one template, and each function refuses the instances of the other libraries.
  const gives = (make: (instance: never, options: object) => unknown, instance = db): boolean => {
    try {
      return identityOf(make(instance as never, { outside: identity.outside })) === identity;
    } catch {
      return false;
    }
  };
  const others = [
    prismaTransactions,
    knexTransactions,
    kyselyTransactions,
    drizzleTransactions,
    pgTransactions,
    pgliteTransactions,
  ];
  return others.some((make) => gives(make)) || gives(typeOrmTransactions, Object(db).connection);
}
