/** A kind of database. `MySQL` stands for MariaDB too. */
export type Database = 'PostgreSQL' | 'MySQL' | 'SQLite';

/** The drivers on which each library's template gives its guarantees. */
const PROMISED = {
  Knex: ['pg', 'mysql2', 'better-sqlite3'],
  Kysely: ['pg', 'mysql2', 'better-sqlite3'],
  TypeORM: ['pg', 'mysql2'],
  Drizzle: ['pg', 'postgres.js', 'PGlite', 'mysql2'],
  Prisma: ['@prisma/adapter-pg'],
};

/** Refuses a driver that is not listed in `PROMISED`. */
export function checkDriver(library: keyof typeof PROMISED, driver: unknown): void {
  if (PROMISED[library].includes(driver as string)) return;
  throw new TypeError(
    `The template for ${library} is tested on ${PROMISED[library].join(', ')}, and not on ${String(driver)}, where it ` +
      'could report a commit that did not happen. Use one of those drivers, or write a TransactionTemplate by hand.',
  );
}
