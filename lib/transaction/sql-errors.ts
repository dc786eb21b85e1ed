// What a database has said, wherever its driver, a library or this toolkit has wrapped that.
import { isReference } from '../core/extension.js';

/** The properties that lead to an inner error: the standard ones, then those of TypeORM, Sequelize and Prisma. */
const WRAPPERS = ['cause', 'errors', 'driverError', 'original', 'meta', 'driverAdapterError'];

/** A serialization failure or a deadlock: as PostgreSQL, MySQL, MariaDB, SQLite and Prisma name them. */
const CONFLICT = /^(40001|40P01|ER_LOCK_DEADLOCK|ER_CHECKREAD|SQLITE_BUSY(_SNAPSHOT)?|P2034)$/;

/** The SQLSTATEs with which PostgreSQL may answer a COMMIT that has taken effect: the connection or the server has failed. */
const IN_DOUBT = /^(08|53|57P|58|XX|40003)/;

type Fields = Record<string, unknown>;

/** The error, and all that it wraps. */
function unwrapped(error: unknown): Fields[] {
  const all = new Set([error]);
  for (const each of all) {
    if (isReference(each)) for (const inner of WRAPPERS.flatMap((key) => (each as Fields)[key])) all.add(inner);
  }
  return [...all].filter(isReference) as Fields[];
}

/** Every code in the error, whoever has given it. */
export function codesOf(error: unknown): string[] {
  return unwrapped(error)
    .flatMap(({ code, originalCode }) => [code, originalCode])
    .filter((code) => typeof code === 'string');
}

/** Whether the transaction has failed only because of another one, so that running it again may succeed. */
export function isConflict(error: unknown): boolean {
  return codesOf(error).some((code) => CONFLICT.test(code));
}

/** Whether the error of a COMMIT is the database's refusal, as opposed to an answer that never came. */
export function isRefusedCommit(error: unknown): boolean {
  // A code of five letters may also be Node's or Prisma's own.
  const sqlStates = unwrapped(error).map(({ severity, code, originalCode }) => (severity ? code : originalCode));
  return (
    isConflict(error) ||
    sqlStates.some((state) => typeof state === 'string' && !IN_DOUBT.test(state)) ||
    codesOf(error).some((code) => /^SQLITE_(CONSTRAINT|BUSY)/.test(code))
  );
}

/** Whether PostgreSQL has found no open transaction, because the work has sent its own COMMIT or ROLLBACK. */
export function isOutsideTransaction(error: unknown): boolean {
  return codesOf(error).includes('25P01');
}
