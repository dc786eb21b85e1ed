// Every library on every driver that is promised, behind one face, for the checks that hold them to the same promises.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import { PrismaPg } from '@prisma/adapter-pg';
import Sqlite from 'better-sqlite3';
import { drizzle as drizzleMySql } from 'drizzle-orm/mysql2';
import { drizzle } from 'drizzle-orm/node-postgres';
import { drizzle as drizzlePglite } from 'drizzle-orm/pglite';
import { drizzle as drizzlePostgresJs } from 'drizzle-orm/postgres-js';
import knex from 'knex';
import { Kysely, MysqlDialect, PostgresDialect, sql, SqliteDialect } from 'kysely';
import mysql from 'mysql2';
import pg from 'pg';
import Cursor from 'pg-cursor';
import postgres from 'postgres';
import postgres3 from 'postgres-3';
import { DataSource, EntitySchema } from 'typeorm';
import { createDatabase } from '../../.build/postgres.mjs';
import { createMariaDatabase } from './mariadb.mjs';
import { createSqliteDatabase, nativeBinding } from './sqlite.mjs';
import { folderWith, load, run, tool } from '../consumer/support.js';
import { emptyDatabaseFor } from '../support/pglite.mjs';

const emptyDatabase = await emptyDatabaseFor(import.meta.url);

const templates = load('listener-support/transaction');
const ignore = () => {};

const SCHEMA = `
generator client {
  provider = "prisma-client-js"
  output   = "./client"
}
datasource db {
  provider = "postgresql"
}
model orders {
  id Int @id
}`;

/** Generates a Prisma client into the folder `client` of a new folder, and returns that one. It downloads nothing. */
export function generatePrisma(name) {
  const folder = folderWith(name, { 'schema.prisma': SCHEMA });
  const offline = ['CHECKPOINT_DISABLE=1', `PRISMA_SCHEMA_ENGINE_BINARY=${process.execPath}`];
  run(folder, 'env', ...offline, process.execPath, tool('prisma/build/index.js'), 'generate');
  return folder;
}

let PrismaClient;

/** A Prisma client on a pool with those settings. */
export function prismaClient(settings, transactionOptions) {
  PrismaClient ??= createRequire(join(generatePrisma(`prisma-${process.pid}`), 'any.js'))('./client').PrismaClient;
  return new PrismaClient({
    adapter: new PrismaPg(settings),
    transactionOptions: { maxWait: 60_000, ...transactionOptions },
  });
}

const ORDERS = new EntitySchema({ name: 'orders', columns: { id: { type: 'int', primary: true } } });

function onKnex(config, rowsOf) {
  const db = knex({ ...config, useNullAsDefault: true, log: { warn: ignore } });
  return {
    db,
    transactions: templates.knexTransactions(db),
    query: async (tx, text) => rowsOf(await tx.raw(text)),
    close: () => db.destroy(),
    rollBack: (tx) => tx.rollback(),
  };
}

function onKysely(dialect) {
  const db = new Kysely({ dialect });
  return {
    db,
    transactions: templates.kyselyTransactions(db),
    query: async (tx, text) => (await sql.raw(text).execute(tx.withSchema('public'))).rows,
    close: () => db.destroy(),
  };
}

function onDrizzle(db, rowsOf, close = () => db.$client.end()) {
  return {
    db,
    transactions: templates.drizzleTransactions(db),
    query: async (tx, text) => rowsOf(await tx.execute(text)),
    close,
    rollBack: (tx) => tx.rollback(),
  };
}

async function onTypeOrm(options) {
  const db = await new DataSource({ ...options, entities: [ORDERS] }).initialize();
  return {
    db,
    transactions: templates.typeOrmTransactions(db),
    query: (tx, text) => tx.query(text),
    close: () => db.destroy(),
    rollBack: (tx) => tx.queryRunner.rollbackTransaction(),
  };
}

const inRows = ({ rows }) => rows;
const first = ([rows]) => rows;
const onPostgresJs =
  (connect) =>
  ({ connectionString, max, ...connection }) => {
    const db = drizzlePostgresJs(connect(connectionString, { max, connection, onnotice: ignore }));
    return onDrizzle(
      db,
      (rows) => [...rows],
      () => db.$client.end({ timeout: 1 }),
    );
  };
const mySqlPool = ({ connectionString, max }) => mysql.createPool({ uri: connectionString, connectionLimit: max });

/**
 * For each driver: its database, and how each library connects with the settings of a pool of pg. That gives the library's own
 * `db`, the template, a function that runs SQL on a `tx` or on `db` and resolves to its rows, one that closes the library,
 * and one that rolls back in the library's own way, if it has one.
 */
const DRIVERS = {
  pg: {
    database: 'PostgreSQL',
    create: createDatabase,
    libraries: {
      pg(settings) {
        const db = new pg.Pool(settings);
        return {
          db,
          transactions: templates.pgTransactions(db),
          query: async (tx, text) => (await tx.query(text)).rows,
          close: () => db.end(),
        };
      },
      Knex: ({ max, ...connection }) => onKnex({ client: 'pg', connection, pool: { min: 0, max } }, inRows),
      Kysely(settings) {
        // The manual's remedy.
        const pool = new pg.Pool(settings).on('error', ignore).on('connect', (client) => client.on('error', ignore));
        return onKysely(new PostgresDialect({ pool, cursor: Cursor }));
      },
      Drizzle: (settings) => onDrizzle(drizzle(new pg.Pool(settings)), inRows),
      TypeORM: (extra) => onTypeOrm({ type: 'postgres', extra }),
      Prisma(settings) {
        const db = prismaClient(settings);
        return {
          db,
          transactions: templates.prismaTransactions(db),
          query: (tx, text) => tx.$queryRawUnsafe(text),
          close: () => db.$disconnect(),
        };
      },
    },
  },
  'postgres.js': { database: 'PostgreSQL', create: createDatabase, libraries: { Drizzle: onPostgresJs(postgres) } },
  'postgres.js 3': { database: 'PostgreSQL', create: createDatabase, libraries: { Drizzle: onPostgresJs(postgres3) } },
  PGlite: {
    database: 'PGlite',
    create: () => ({ drop: ignore }),
    libraries: {
      PGlite() {
        const db = new PGlite(emptyDatabase);
        return {
          db,
          transactions: templates.pgliteTransactions(db),
          query: async (tx, text) => (await tx.query(text)).rows,
          close: () => db.close(),
          rollBack: (tx) => tx.rollback(),
        };
      },
      Drizzle(_, lite = new PGlite(emptyDatabase)) {
        return onDrizzle(drizzlePglite(lite), inRows, () => lite.close());
      },
    },
  },
  mysql2: {
    database: 'MariaDB',
    create: createMariaDatabase,
    libraries: {
      Knex: ({ connectionString, max }) =>
        onKnex({ client: 'mysql2', connection: connectionString, pool: { min: 0, max } }, first),
      Kysely: (settings) => onKysely(new MysqlDialect({ pool: mySqlPool(settings) })),
      Drizzle: (settings) => onDrizzle(drizzleMySql(mySqlPool(settings).promise()), first),
      TypeORM: ({ connectionString, max }) => onTypeOrm({ type: 'mariadb', url: connectionString, poolSize: max }),
    },
  },
  'better-sqlite3': {
    database: 'SQLite',
    create: createSqliteDatabase,
    libraries: {
      // In memory, where a connection that is given up takes the data with it.
      Knex: () =>
        onKnex(
          { client: 'better-sqlite3', connection: { filename: ':memory:', options: { nativeBinding } } },
          (rows) => rows,
        ),
      Kysely: ({ connectionString }) =>
        onKysely(new SqliteDialect({ database: new Sqlite(connectionString, { nativeBinding }) })),
    },
  },
};

/** Each cell of the manual's table. `create` makes an empty database, and `pooled` tells whether transactions overlap. */
export const CELLS = Object.entries(DRIVERS).flatMap(([driver, { database, create, libraries }]) =>
  Object.entries(libraries).map(([library, connect]) => ({
    name: library === driver ? library : `${library} on ${driver}`,
    ...{ library, driver, database, create },
    pooled: /^(pg|postgres|mysql2)/.test(driver),
    connect: async (settings) => connect(settings),
  })),
);

/** Connects a cell to a new database for one test. */
export async function open(t, cell, settings) {
  const { url, drop } = await cell.create();
  const library = await cell.connect({ connectionString: url, max: 1, ...settings });
  t.after(() => library.close().then(drop));
  return { ...library, url, execute: (...args) => library.transactions.execute(...args) };
}
