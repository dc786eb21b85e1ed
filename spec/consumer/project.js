// Packs the package, and installs the tarball in a new project outside the checkout, for tests to run in.
// TARBALL may name a package that is packed already.
import { spawnSync } from 'node:child_process';
import {
  cpSync,
  existsSync,
  mkdirSync,
  mkdtempSync,
  readdirSync,
  realpathSync,
  renameSync,
  rmSync,
  symlinkSync,
  writeFileSync,
} from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join } from 'node:path';
import { withPostgres } from '../../.build/postgres.mjs';
import { atExit } from '../../.build/servers.mjs';
import { CHECKOUT, HERE, run, tool } from './support.js';

const LIBRARIES = [
  ...[
    'vue',
    'valtio',
    'lodash',
    'rxjs',
    'p-queue',
    'class-validator',
    'reflect-metadata',
    'ts-jest',
    '@types/jest',
    '@types/node',
  ],
  ...['pg', '@types/pg', 'mysql2', 'postgres', 'knex', 'kysely', 'drizzle-orm', '@electric-sql/pglite', 'pg-boss'],
  ...[
    'typeorm',
    '@prisma/client',
    '@prisma/client-runtime-utils',
    '@mikro-orm/postgresql',
    '@mikro-orm/core',
    'sequelize',
    '@types/cls-hooked',
  ],
  ...[
    'react',
    '@types/react',
    '@opentelemetry/api',
    '@nestjs/common',
    '@nestjs/core',
    '@nestjs/microservices',
    '@nestjs/testing',
    'nestjs-cls',
    '@nestjs-cls/transactional',
  ],
];

/** Makes the project, which is removed however the process ends, and returns its path. */
export function createProject() {
  const project = realpathSync(mkdtempSync(join(tmpdir(), 'listener-support-')));
  atExit(() => rmSync(project, { recursive: true, force: true }));
  if (process.env.TARBALL) cpSync(process.env.TARBALL, join(project, 'given.tgz'));
  else run(CHECKOUT, 'npm', 'pack', '--pack-destination', project);
  renameSync(join(project, readdirSync(project)[0]), join(project, 'package.tgz'));
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  run(project, 'npm', 'install', './package.tgz');

  for (const name of LIBRARIES) {
    mkdirSync(dirname(join(project, 'node_modules', name)), { recursive: true });
    symlinkSync(tool(name), join(project, 'node_modules', name), 'junction');
  }
  symlinkSync(tool('zod-4'), join(project, 'node_modules/zod'), 'junction'); // the zod here is puppeteer's 3
  return project;
}

/** Lets spec/databases import the libraries that are installed in this folder. */
export function shareLibraries() {
  const link = join(CHECKOUT, 'spec/databases/node_modules');
  if (!existsSync(link)) symlinkSync(join(HERE, 'node_modules'), link, 'junction');
}

/** Runs files of tests in the project, with PostgreSQL, and sets the exit code. */
export async function runTests(project, files) {
  // A test that hangs must fail. Node 20 applies the timeout to each file.
  const args = ['--test', '--test-reporter=spec', '--test-concurrency=2', '--test-timeout=420000', ...files];
  process.exitCode = await withPostgres(() => {
    const env = { ...process.env, NODE_V8_COVERAGE: process.env.COVERAGE };
    return spawnSync(process.execPath, args, { cwd: project, env, stdio: 'inherit' }).status ?? 1;
  });
}
