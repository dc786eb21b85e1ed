// Reads a database's error, however its driver, a database library or this library has wrapped the error.
import { isReference } from '../base/index.js';

/** The properties that lead to an inner error: the standard ones, then those of TypeORM, Sequelize and Prisma. */
const WRAPPERS = ['cause', 'errors', 'driverError', 'original', 'meta', 'driverAdapterError'];

/** A serialization failure or a deadlock: as PostgreSQL, MySQL, MariaDB, SQLite and Prisma name them. */
const CONFLICT = /^(40001|40P01|ER_LOCK_DEADLOCK|ER_CHECKREAD|SQLITE_BUSY(_SNAPSHOT)?|P2034)$/;

/** The SQLSTATEs with which PostgreSQL may answer a COMMIT that has taken effect: the connection or the server has failed. */
const IN_DOUBT = /^(08|53|57P|58|XX|40003)/;

/**
 * The numbers of the errors with which MySQL and MariaDB refuse a COMMIT: a lock wait timeout, a read-only server or
 * transaction, and a rollback by the group's replication. Their SQLSTATE tells nothing, as most errors have HY000.
 */
const REFUSED_BY_MYSQL = /^(1205|1290|1792|1836|3101)$/;

type Fields = Record<string, unknown>;

/** The error, and all that it wraps. */
function unwrapped(error: unknown): Fields[] {
  const all = new Set([error]);
  for (const each of all) {
    if (isReference(each)) for (const inner of WRAPPERS.flatMap((key) => (each as Fields)[key])) all.add(inner);
  }
  return [...all].filter(isReference) as Fields[];
}

/** Every code in the error and the errors that it wraps, whether from the database, a driver or a library. */
export function codesOf(error: unknown): string[] {
  return unwrapped(error)
    .flatMap(({ code, originalCode }) => [code, originalCode])
    .filter((code) => typeof code === 'string');
}

/** Whether the transaction has failed only because of another one, so that running it again may succeed. */
export function isConflict(error: unknown): boolean {
  return codesOf(error).some((code) => CONFLICT.test(code));
}

/** PostgreSQL's SQLSTATEs in the error. Length alone does not tell, as Node and Prisma have five-letter codes too. */
export function sqlStatesOf(error: unknown): string[] {
  return unwrapped(error)
    .map(({ severity, code, originalCode }) => (severity ? code : originalCode))
    .filter((state): state is string => typeof state === 'string' && state.length === 5);
}

/** MySQL's error numbers in the error. An `errno` without an SQLSTATE is ignored, as it is Node's, from a socket. */
export function mySqlNumbersOf(error: unknown): string[] {
  return unwrapped(error).map(({ sqlState, errno, originalCode }) => String(sqlState ? errno : originalCode));
}

/** Whether the error of a COMMIT is the database's refusal, as opposed to an answer that never came. */
export function isRefusedCommit(error: unknown): boolean {
  return (
    isConflict(error) ||
    sqlStatesOf(error).some((state) => !IN_DOUBT.test(state)) ||
    mySqlNumbersOf(error).some((number) => REFUSED_BY_MYSQL.test(number)) ||
    codesOf(error).some((code) => /^SQLITE_(CONSTRAINT|BUSY)/.test(code))
  );
}

/** Whether PostgreSQL has refused a statement only because an earlier one has aborted the transaction. */
export function isAfterAbort(error: unknown): boolean {
  return codesOf(error).includes('25P02');
}

/** Whether the error is one at which PostgreSQL aborts the transaction, or its innermost savepoint. */
export function isAborting(error: unknown): boolean {
  return !isAfterAbort(error) && (isConflict(error) || sqlStatesOf(error).length > 0);
}

/** Whether PostgreSQL has found no open transaction, because the work has sent its own COMMIT or ROLLBACK. */
export function isOutsideTransaction(error: unknown): boolean {
  return codesOf(error).includes('25P01');
}
