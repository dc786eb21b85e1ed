// A PostgreSQL server for tests and benchmarks: the one in DATABASE_URL, or else a private one on loopback.
import { randomUUID } from 'node:crypto';
import { existsSync, mkdtempSync, readdirSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { delimiter, join } from 'node:path';
import pg from 'pg';
import { atExit, freePort, run } from './servers.mjs';

const DEBIAN = '/usr/lib/postgresql';
/** PostgreSQL refuses to run as root. */
const asOwner = process.getuid?.() === 0 ? ['runuser', '-u', 'postgres', '--'] : [];

function findPrograms() {
  const versions = existsSync(DEBIAN) ? readdirSync(DEBIAN).sort((a, b) => b - a) : [];
  const folders = [...versions.map((version) => join(DEBIAN, version, 'bin')), ...process.env.PATH.split(delimiter)];
  const found = folders.find((folder) => existsSync(join(folder, 'initdb')));
  if (!found) throw new Error('Install PostgreSQL (in Debian, the package postgresql), or set DATABASE_URL.');
  return found;
}

/** Runs pg_ctl on the private server whose data lies in `folder`. */
export function control(folder, ...args) {
  run(folder, ...asOwner, join(findPrograms(), 'pg_ctl'), '-D', 'data', '-l', 'log', '-w', ...args);
}

/**
 * Runs the action with DATABASE_URL set. For a private server, which it stops however the process ends, POSTGRES_FOLDER
 * is set too.
 */
export async function withPostgres(action) {
  if (process.env.DATABASE_URL) return action();
  const initdb = join(findPrograms(), 'initdb');
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'listener-support-postgres-'));
  atExit(() => {
    if (existsSync(join(folder, 'data/postmaster.pid'))) control(folder, '-m', 'immediate', 'stop');
    rmSync(folder, { recursive: true, force: true });
  });
  if (asOwner.length > 0) run(folder, 'chown', 'postgres', '.');
  run(folder, ...asOwner, initdb, '-D', 'data', '-A', 'trust', '-U', 'postgres', '-E', 'UTF8', '--no-sync');
  control(
    folder,
    '-o',
    `-p ${port} -c listen_addresses=127.0.0.1 -c unix_socket_directories='' -c max_connections=300`,
    'start',
  );
  process.env.DATABASE_URL = `postgres://postgres@127.0.0.1:${port}/postgres`;
  process.env.POSTGRES_FOLDER = folder;
  return action();
}

/** Makes an empty database on that server, so that a test touches nothing else. */
export async function createDatabase() {
  // pg would fall back on whatever server has the default port.
  if (!process.env.DATABASE_URL) throw new Error('Run this within withPostgres, or set DATABASE_URL.');
  const name = `listener_support_${randomUUID().replaceAll('-', '')}`;
  const administer = async (sql) => {
    const client = new pg.Client(process.env.DATABASE_URL);
    await client.connect();
    await client.query(sql).finally(() => client.end());
  };
  await administer(`create database ${name}`);
  const url = Object.assign(new URL(process.env.DATABASE_URL), { pathname: name }).href;
  return { url, drop: () => administer(`drop database ${name} with (force)`) };
}
