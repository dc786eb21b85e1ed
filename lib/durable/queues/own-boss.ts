// A pg-boss that `DurableEvents.start` makes, with the settings that production needs.
import { describe, isReference, refuse } from '../../base/index.js';
import type { Boss } from './boss.js';
import { getTypeParser } from './type-parsers.js';

/** A `PgBoss` that is ours to start and to stop. */
export interface OwnBoss extends Boss {
  start(): Promise<unknown>;
  stop(options: { graceful: boolean; close: boolean }): Promise<unknown>;
}

interface PgBossModule {
  PgBoss: new (options: object) => OwnBoss;
  fromPglite(lite: object): object;
}

const SETTINGS = {
  // Without these two, a connection that a firewall has dropped stops a listener for good.
  query_timeout: 30_000,
  keepAlive: true,
  useListenNotify: true,
  schedule: false,
  // With these two, a dead worker's events are taken over within 15 seconds.
  superviseIntervalSeconds: 2,
  monitorIntervalSeconds: 2,
  openTelemetry: { propagateContext: true },
  types: { getTypeParser },
};

/** Makes a pg-boss, which has not connected yet. */
export async function newBoss(connection: unknown): Promise<OwnBoss> {
  const given = typeof connection === 'string' && connection !== '' ? { connectionString: connection } : connection;
  const { exec, connect, getDb, transaction } = Object(given) as Record<string, unknown>;
  const isPglite = typeof exec === 'function' && typeof transaction === 'function';
  // A pool or a PgBoss would pass for options, and pg would then connect to its default server.
  if (!isPglite && (!isReference(given) || typeof given === 'function' || connect || getDb || transaction))
    refuse("connection to be a connection string, pg-boss's options or a PGlite", connection);
  const { PgBoss, fromPglite } = await load();
  const options = isPglite ? { db: fromPglite(given as object), backend: 'pglite' } : (given as object);
  if ('connectionString' in options && !options.connectionString)
    refuse('connection.connectionString to be a connection string', options.connectionString);
  const defined = Object.entries(options).filter(([, value]) => value !== undefined);
  return new PgBoss({ ...SETTINGS, ...Object.fromEntries(defined) });
}

/** pg-boss is an optional peer, so it is loaded only here. The CommonJS build makes this a `require`, which Jest can run. */
async function load(): Promise<PgBossModule> {
  try {
    return (await import('pg-boss')) as unknown as PgBossModule;
  } catch (cause) {
    throw new Error(
      'DurableEvents.start cannot load pg-boss. Run npm install pg-boss@12, and use Node 20.19 or later. ' +
        `Jest must transform pg-boss. It failed with ${describe(cause)}`,
      { cause },
    );
  }
}
