// better-sqlite3, compiled from its source once for each version of it and of Node.
import { randomUUID } from 'node:crypto';
import { cpSync, existsSync, readFileSync, rmSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { CHECKOUT, PROJECT, run, tool } from '../consumer/support.js';

const { version } = JSON.parse(readFileSync(tool('better-sqlite3/package.json'), 'utf8'));

/** The compiled addon, for the option `nativeBinding`. */
export const nativeBinding = join(CHECKOUT, `.cache/better-sqlite3-${version}-${process.versions.modules}.node`);

/** It takes a minute or two, a C++ compiler, and the headers that come with Node. */
export function buildSqlite() {
  if (existsSync(nativeBinding)) return;
  const folder = tool('better-sqlite3');
  const settings = [`npm_config_nodedir=${dirname(dirname(process.execPath))}`, 'CFLAGS=-O0', 'CXXFLAGS=-O0'];
  run(folder, 'env', ...settings, 'npm', 'run', 'build-release');
  cpSync(join(folder, 'build/Release/better_sqlite3.node'), nativeBinding);
}

/** Names a new database in the project. */
export function createSqliteDatabase() {
  const url = join(PROJECT, `${randomUUID()}.sqlite`);
  return { url, drop: () => rmSync(url, { force: true }) };
}
