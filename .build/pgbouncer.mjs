// A private PgBouncer on loopback, in transaction mode, in front of the server in DATABASE_URL.
import { spawn } from 'node:child_process';
import { existsSync, mkdtempSync, openSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import pg from 'pg';
import { atExit, freePort } from './servers.mjs';

/** PgBouncer refuses to run as root. It changes its user itself, and so remains the child that is killed at the end. */
const asOwner = process.getuid?.() === 0 ? ['--user', 'nobody'] : [];

function findProgram() {
  const folders = [...process.env.PATH.split(delimiter), '/usr/sbin'];
  const found = folders.map((folder) => join(folder, 'pgbouncer')).find(existsSync);
  if (!found) throw new Error('Install PgBouncer (in Debian, the package pgbouncer).');
  return found;
}

function configuration(serverUrl, port, serverConnections) {
  const server = new pg.Client(serverUrl);
  const target = ['host', 'port', 'user', 'password']
    .filter((key) => server[key])
    .map((key) => `${key}='${String(server[key]).replaceAll("'", "''")}'`);
  return `
[databases]
* = ${target.join(' ')}

[pgbouncer]
listen_addr = 127.0.0.1
listen_port = ${port}
unix_socket_dir =
auth_type = any
pool_mode = transaction
default_pool_size = ${serverConnections}
; Otherwise a client tends to get its last server connection again, which hides what it has left there.
server_round_robin = 1
`;
}

/**
 * Starts a PgBouncer that has so many server connections for each database, and is stopped however the process ends.
 * Resolves to a function that turns the URL of a database on the server into its URL behind the pooler.
 */
export async function startPgBouncer(serverConnections) {
  const serverUrl = process.env.DATABASE_URL;
  // pg would fall back on whatever server has the default port.
  if (!serverUrl) throw new Error('Run this within withPostgres, or set DATABASE_URL.');
  const program = findProgram();
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'listener-support-pgbouncer-'));
  const [settings, log] = ['pgbouncer.ini', 'log'].map((file) => join(folder, file));
  writeFileSync(settings, configuration(serverUrl, port, serverConnections));
  const pooler = spawn(program, [...asOwner, settings], { stdio: ['ignore', 'ignore', openSync(log, 'w')] });
  pooler.unref();
  atExit(() => {
    pooler.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true });
  });

  const behindPooler = (url) => `postgres://pooled@127.0.0.1:${port}${new URL(url).pathname}`;
  for (let tries = 1; ; tries++) {
    const client = new pg.Client(behindPooler(serverUrl));
    try {
      await client.connect();
      await client.end();
      return behindPooler;
    } catch (cause) {
      if (cause.code !== 'ECONNREFUSED' || pooler.exitCode !== null || tries === 300)
        throw new Error(`PgBouncer did not start.\n${readFileSync(log, 'utf8')}`, { cause });
      await sleep(100);
    }
  }
}
