import { warnOnce } from '../../../core/extension.js';

/** A kind of database. `MySQL` stands for MariaDB too, and `other` for one that is known to be none of the rest. */
export type Database = 'PostgreSQL' | 'MySQL' | 'SQLite' | 'other';

/** The drivers on which each library's template gives its guarantees. */
const PROMISED = {
  Knex: ['pg', 'mysql2', 'better-sqlite3'],
  Kysely: ['pg', 'mysql2', 'better-sqlite3'],
  TypeORM: ['pg', 'mysql2', 'better-sqlite3'],
  Drizzle: ['pg', 'postgres.js', 'PGlite', 'mysql2'],
  Prisma: ['@prisma/adapter-pg'],
};

/** Warns if the driver is not listed in `PROMISED`. */
export function checkDriver(library: keyof typeof PROMISED, driver: unknown): void {
  if (PROMISED[library].includes(driver as string)) return;
  warnOnce(
    `The template for ${library} is tested on ${PROMISED[library].join(', ')}, and not on ${String(driver)}. There it is ` +
      'not promised that execute resolves only after a commit, that failed work is never committed, that a tx stops ' +
      'with its work, or that the process survives a lost connection.',
  );
}
