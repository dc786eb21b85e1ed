// What the templates, /durable and /nest read of other libraries beyond what those document. docs/architecture.md lists what they change.
// `npm run test:latest` tries the newest versions, and also covers the behaviour that no path can name.

/** For each library: the kinds of object that are read, each with the paths that it must have. */
const PRIVATE_PARTS = {
  // pg has no entry. It tells a cursor or a stream of an error through `handleError`.
  // Knex's pool also drops a connection that has `__knex__disposed`, and has its size in `max`. A connection has
  // the name of its latest savepoint in `__knexTxId`.
  Knex: {
    instance: [
      'client.releaseConnection',
      'client.transaction',
      'client.dialect',
      'client.driverName',
      'client.config',
    ],
    tx: ['executionPromise', 'context.transaction', 'client.query', 'client.stream', 'client.transaction'],
  },
  // Also relied on: Kysely's driver closes a pg connection whose rollback has failed. A `Transaction` can be built from
  // an executor.
  Kysely: {
    instance: ['getExecutor'],
    executor: ['adapter', 'compileQuery', 'provideConnection', 'withConnectionProvider'],
  },
  // Also relied on: Drizzle's classes have their names under `Symbol.for('drizzle:entityKind')`. postgres.js 3 takes a
  // connection back as soon as the connection is in no transaction.
  Drizzle: {
    instance: ['session.client', 'session.transaction'],
    tx: ['session.prepareQuery', 'query'],
  },
  // A runner also sends its COMMIT through its own `query`. A repository saves through a manager. The driver has
  // its pool in `master` or `pool`.
  TypeORM: {
    instance: ['createEntityManager', 'driver'],
    runner: ['broadcaster', 'data'],
  },
  // An operation also has the `Symbol.toStringTag` PrismaPromise, and the pg adapter has `externalPool` and `config`.
  Prisma: { instance: ['_engineConfig.transactionOptions'] },
  // The `db` that pg-boss makes when it is given none. Its SQL and its answers are checked in durable/queues/adapter.ts.
  'pg-boss': { db: ['_pgbdb', 'opened'], openDb: ['opened', 'pool.on'] },
  // nestjs-cls also marks a proxy provider's class with `__cls_proxy__`.
  'nestjs-cls': { host: ['_options.getFallbackInstance', '_options.wrapWithTransaction'] },
  // Nest also marks a message handler with `microservices:pattern`, and an optional dependency with
  // `optional:paramtypes` or `optional:properties_metadata`. An exceptions handler has `filters`, each with
  // `exceptionMetatypes`. A wrapper that is being loaded has a `settlementSignal`, and a global module has `isGlobal`.
  // From 11.1.7 on, a transient instance has `isConstructorCalled`.
  Nest: {
    exceptionsHandler: ['next'],
    modules: ['getRpcTargetRegistry'],
    module: ['distance', 'providers', 'controllers', 'imports', 'exports', 'hasProvider', 'getProviderByKey'],
    wrapper: [
      'host',
      'isDependencyTreeStatic',
      'isDependencyTreeDurable',
      'getStaticTransientInstances',
      'getCtorMetadata',
      'getPropertiesMetadata',
    ],
  },
} as const;

type Parts = typeof PRIVATE_PARTS;

/** Refuses an object that lacks one of its parts. */
export function checkPrivateParts<L extends keyof Parts>(library: L, kind: keyof Parts[L], object: unknown): void {
  const read = (path: string): unknown => path.split('.').reduce((inner, key) => Object(inner)[key], object);
  const missing = (PRIVATE_PARTS[library][kind] as readonly string[]).filter((path) => read(path) === undefined);
  if (missing.length === 0) return;
  throw new TypeError(
    `This version of ${library} lacks ${missing.join(' and ')}, which listener-support relies on. ` +
      `Update listener-support, or use the version of ${library} that the manual names.`,
  );
}
