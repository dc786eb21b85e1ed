// The seven database libraries behind one face, for the checks that hold them to the same promises.
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { PGlite } from '@electric-sql/pglite';
import { PrismaPg } from '@prisma/adapter-pg';
import { drizzle } from 'drizzle-orm/node-postgres';
import knex from 'knex';
import { Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { DataSource, EntitySchema } from 'typeorm';
import { folderWith, load, run, tool } from './support.js';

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
export function prismaClient(settings) {
  PrismaClient ??= createRequire(join(generatePrisma(`prisma-${process.pid}`), 'any.js'))('./client').PrismaClient;
  return new PrismaClient({
    adapter: new PrismaPg(settings),
    transactionOptions: { maxWait: 60_000, timeout: 60_000 },
  });
}

const ORDERS = new EntitySchema({ name: 'orders', columns: { id: { type: 'int', primary: true } } });

/**
 * Each takes the settings of a pool of pg, and gives the template, a function that runs SQL on a `tx` and resolves to its
 * rows, one that closes the library, and one that rolls back in the library's own way, if it has one.
 */
export const LIBRARIES = {
  async pg(settings) {
    const pool = new pg.Pool(settings);
    return {
      transactions: templates.pgTransactions(pool),
      query: async (tx, text) => (await tx.query(text)).rows,
      close: () => pool.end(),
    };
  },
  async PGlite() {
    const db = new PGlite();
    return {
      transactions: templates.pgliteTransactions(db),
      query: async (tx, text) => (await tx.query(text)).rows,
      close: () => db.close(),
      rollBack: (tx) => tx.rollback(),
    };
  },
  async Knex({ max, ...connection }) {
    const db = knex({ client: 'pg', connection, pool: { min: 0, max }, log: { warn: ignore } });
    return {
      transactions: templates.knexTransactions(db),
      query: async (tx, text) => (await tx.raw(text)).rows,
      close: () => db.destroy(),
      rollBack: (tx) => tx.rollback(),
    };
  },
  async Kysely(settings) {
    // The manual's remedy.
    const pool = new pg.Pool(settings).on('error', ignore).on('connect', (client) => client.on('error', ignore));
    const db = new Kysely({ dialect: new PostgresDialect({ pool }) });
    return {
      transactions: templates.kyselyTransactions(db),
      query: async (tx, text) => (await sql.raw(text).execute(tx.withSchema('public'))).rows,
      close: () => db.destroy(),
    };
  },
  async Drizzle(settings) {
    const db = drizzle(new pg.Pool(settings));
    return {
      transactions: templates.drizzleTransactions(db),
      query: async (tx, text) => (await tx.execute(text)).rows,
      close: () => db.$client.end(),
      rollBack: (tx) => tx.rollback(),
    };
  },
  async TypeORM(extra) {
    const dataSource = await new DataSource({ type: 'postgres', extra, entities: [ORDERS] }).initialize();
    return {
      dataSource,
      transactions: templates.typeOrmTransactions(dataSource),
      query: (tx, text) => tx.query(text),
      close: () => dataSource.destroy(),
      rollBack: (tx) => tx.queryRunner.rollbackTransaction(),
    };
  },
  async Prisma(settings) {
    const client = prismaClient(settings);
    return {
      transactions: templates.prismaTransactions(client),
      query: (tx, text) => tx.$queryRawUnsafe(text),
      close: () => client.$disconnect(),
    };
  },
};
