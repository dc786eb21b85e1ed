// A MariaDB server for the checks: the one in MARIADB_URL, or else a private one on loopback.
import { spawn } from 'node:child_process';
import { randomUUID } from 'node:crypto';
import { existsSync, mkdtempSync, rmSync } from 'node:fs';
import { tmpdir, userInfo } from 'node:os';
import { delimiter, join } from 'node:path';
import { setTimeout as sleep } from 'node:timers/promises';
import { createConnection } from 'mysql2/promise';
import { atExit, freePort, run } from '../../.build/servers.mjs';

function find(program) {
  const found = [...process.env.PATH.split(delimiter), '/usr/sbin'].map((each) => join(each, program)).find(existsSync);
  if (!found) throw new Error('Install MariaDB (in Debian, the package mariadb-server), or set MARIADB_URL.');
  return found;
}

async function administer(sql) {
  const connection = await createConnection(process.env.MARIADB_URL);
  await connection.query(sql).finally(() => connection.end());
}

/** Sets MARIADB_URL, unless it is set. */
export async function startMariaDb() {
  if (!process.env.MARIADB_URL) await startPrivateServer();
}

/** Sets MARIADB_URL to a new server, which is stopped however the process ends. MYSQL_SERVER may name MySQL's mysqld. */
export async function startPrivateServer(...settings) {
  const port = await freePort();
  const folder = mkdtempSync(join(tmpdir(), 'listener-support-mariadb-'));
  const mysqld = process.env.MYSQL_SERVER;
  const common = ['--no-defaults', `--datadir=${folder}/data`, `--user=${userInfo().username}`];
  common.push(mysqld ? '--mysqlx=OFF' : '--innodb-log-file-size=8M');
  if (mysqld) run(folder, mysqld, ...common, '--initialize-insecure');
  else run(folder, find('mariadb-install-db'), ...common, '--auth-root-authentication-method=normal', '--skip-test-db');
  const address = [`--port=${port}`, '--bind-address=127.0.0.1', `--socket=${folder}/socket`];
  const server = spawn(mysqld ?? find('mariadbd'), [...common, ...address, ...settings], { stdio: 'ignore' });
  server.unref();
  atExit(() => {
    server.kill('SIGKILL');
    rmSync(folder, { recursive: true, force: true, maxRetries: 5 });
  });
  process.env.MARIADB_URL = `mysql://root@127.0.0.1:${port}/mysql`;
  for (let tries = 1; ; tries++) {
    try {
      return await administer('select 1');
    } catch (error) {
      if (tries === 300) throw error;
      await sleep(100);
    }
  }
}

/** Makes an empty database on that server. */
export async function createMariaDatabase() {
  const name = `listener_support_${randomUUID().replaceAll('-', '')}`;
  await administer(`create database ${name}`);
  const url = Object.assign(new URL(process.env.MARIADB_URL), { pathname: name }).href;
  return { url, drop: () => administer(`drop database ${name}`) };
}
