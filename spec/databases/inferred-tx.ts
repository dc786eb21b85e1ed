// Each template function infers its library's own type of transaction. types.test.mjs compiles this.
import type { PGlite, Transaction as LiteTransaction } from '@electric-sql/pglite';
import type { MySql2Database } from 'drizzle-orm/mysql2';
import type { PostgresJsDatabase } from 'drizzle-orm/postgres-js';
import type { NodePgDatabase } from 'drizzle-orm/node-postgres';
import type { Knex } from 'knex';
import type { Kysely, Transaction } from 'kysely';
import {
  drizzleTransactions,
  knexTransactions,
  kyselyTransactions,
  pgliteTransactions,
  pgTransactions,
  prismaTransactions,
  typeOrmTransactions,
  type TransactionTemplate,
} from 'listener-support/transaction';
import type { Pool, PoolClient } from 'pg';
import type { DataSource, EntityManager } from 'typeorm';
import type { Prisma, PrismaClient } from './client/index.js';
import { exactly } from './exactly.js';

type Tables = { orders: { id: number } };
type Drizzle = NodePgDatabase<{ orders: object }>;
declare const given: [Pool, PGlite, Knex, Kysely<Tables>, Drizzle, DataSource, PrismaClient];

const templates = [
  pgTransactions(given[0], { outside: (action) => action() }),
  pgliteTransactions(given[1]),
  knexTransactions(given[2]),
  kyselyTransactions(given[3]),
  drizzleTransactions(given[4]),
  typeOrmTransactions(given[5]),
  prismaTransactions(given[6]),
  prismaTransactions(given[6].$extends({ model: { orders: { seven: (): number => 7 } } })),
] as const;

exactly<TransactionTemplate<PoolClient>>()(templates[0]);
exactly<TransactionTemplate<LiteTransaction>>()(templates[1]);
exactly<TransactionTemplate<Knex.Transaction>>()(templates[2]);
exactly<TransactionTemplate<Transaction<Tables>>>()(templates[3]);
exactly<Parameters<Parameters<Drizzle['transaction']>[0]>[0]>()(templates[4].current!);
exactly<TransactionTemplate<EntityManager>>()(templates[5]);
exactly<Prisma.TransactionClient>()(templates[6].current!);
exactly<Promise<number>>()(templates[7].execute((tx) => tx.orders.seven()));

declare const others: [MySql2Database, PostgresJsDatabase];
exactly<Parameters<Parameters<MySql2Database['transaction']>[0]>[0]>()(drizzleTransactions(others[0]).current!);
exactly<Parameters<Parameters<PostgresJsDatabase['transaction']>[0]>[0]>()(drizzleTransactions(others[1]).current!);

// @ts-expect-error a pool is no Knex instance
knexTransactions(given[0]);
// @ts-expect-error nor is Kysely a pool
pgTransactions(given[3]);
