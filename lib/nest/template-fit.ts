import { databaseOf, identityOf } from '../transaction/extension.js';
import {
  drizzleTransactions,
  knexTransactions,
  kyselyTransactions,
  pgliteTransactions,
  pgTransactions,
  prismaTransactions,
  typeOrmTransactions,
} from '../transaction/index.js';

/**
 * Whether the template is known not to be the one of `db`, which is what an adapter of nestjs-cls gives outside a
 * transaction. That cannot be known of a template by hand.
 */
export function isForAnother(template: object, db: unknown): boolean {
  if (databaseOf(template) === undefined) return false;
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
  return !others.some((make) => gives(make)) && !gives(typeOrmTransactions, Object(db).connection);
}
