// A pg-boss that `DurableEvents.start` makes, with the settings that production needs.
import { Socket } from 'node:net';
import { describe, refuse } from '../../base/index.js';
import { checkPrivateParts } from '../../transaction/extension.js';
import { checkVersion, type Boss } from './boss.js';
import { getTypeParser } from './type-parsers.js';

/** A `PgBoss` that is ours to start and to stop. */
export interface OwnBoss extends Boss {
  readonly sockets: Sockets;
  removeAllListeners(event: 'error'): Boss;
  start(): Promise<unknown>;
  stop(options: { graceful: boolean; close: boolean }): Promise<unknown>;
}

interface PgBossModule {
  PgBoss: new (options: object) => Omit<OwnBoss, 'sockets'>;
  fromPglite(lite: object): object;
}

/** The options that say where the database is. A cloud's connector gives only `stream`. */
const ADDRESSES = ['connectionString', 'host', 'db', 'stream'];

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

/** The sockets of one pg-boss, made for pg's option `stream`. pg itself waits for a silent server to close its side. */
class Sockets {
  private readonly open = new Set<Socket>();
  private isDestroyed = false;

  create(): Socket {
    const socket = new Socket();
    this.open.add(socket.once('close', () => this.open.delete(socket)));
    // Not at once, as pg has yet to call `connect`, which would revive the socket.
    if (this.isDestroyed) void Promise.resolve().then(() => socket.destroy());
    return socket;
  }

  /** Destroys the open sockets, and every later one. */
  destroy(): void {
    this.isDestroyed = true;
    for (const socket of this.open) socket.destroy();
  }
}

/** Makes a pg-boss, which has not connected yet. */
export async function newBoss(connection: unknown): Promise<OwnBoss> {
  const given = typeof connection === 'string' && connection !== '' ? { connectionString: connection } : connection;
  const { exec, connect, transaction } = Object(given) as Record<string, unknown>;
  const isPglite = typeof exec === 'function' && typeof transaction === 'function';
  const defined = Object.entries(Object(given) as object).filter(([, value]) => value !== undefined);
  // Without an address, pg would connect to its default server. A client of pg has a host, but is no options.
  if (!isPglite && (connect || !defined.some(([key, value]) => ADDRESSES.includes(key) && value)))
    refuse(
      "connection to be a connection string, a PGlite, or pg-boss's options with connectionString, host or db",
      connection,
    );
  const { PgBoss, fromPglite } = await load();
  checkVersion(PgBoss?.prototype);
  const options = isPglite ? { db: fromPglite(given as object), backend: 'pglite' } : Object.fromEntries(defined);
  const sockets = new Sockets();
  const boss = new PgBoss({ ...SETTINGS, stream: () => sockets.create(), ...options });
  if (!options.db) checkPrivateParts('pg-boss', 'db', boss.getDb());
  return Object.assign(boss, { sockets });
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
