// Packs the package, installs the tarball in a new project outside the checkout, and runs the checks there.
// Arguments name the checks to run: `node run.js docs api`. TARBALL may name a package that is packed already.
import { spawnSync } from 'node:child_process';
import {
  cpSync,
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
import { startMariaDb } from './mariadb.js';
import { buildSqlite } from './sqlite.js';
import { CHECKOUT, HERE, run } from './support.js';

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

const project = realpathSync(mkdtempSync(join(tmpdir(), 'listener-support-')));
try {
  if (process.env.TARBALL) cpSync(process.env.TARBALL, join(project, 'given.tgz'));
  else run(CHECKOUT, 'npm', 'pack', '--pack-destination', project);
  renameSync(join(project, readdirSync(project)[0]), join(project, 'package.tgz'));
  writeFileSync(join(project, 'package.json'), '{ "private": true }');
  run(project, 'npm', 'install', './package.tgz');

  cpSync(join(HERE, 'project'), project, { recursive: true });
  for (const name of LIBRARIES) {
    mkdirSync(dirname(join(project, 'node_modules', name)), { recursive: true });
    symlinkSync(join(HERE, 'node_modules', name), join(project, 'node_modules', name), 'junction');
  }

  const names = process.argv.slice(2);
  const files = [
    ...readdirSync(join(HERE, 'checks')).map((file) => join(HERE, 'checks', file)),
    ...['libraries.test.mjs', 'bases.test.mjs'].map((file) => join(project, file)),
  ];
  const chosen = files.filter((file) => names.length === 0 || names.some((name) => file.includes(`${name}.test.`)));
  if (chosen.length === 0) throw new Error(`There is no check named ${names.join(' or ')}.`);
  if (chosen.some((file) => /database(s|-(?!kysely|pooler|types)[\w-]+)\.test/.test(file))) {
    buildSqlite();
    await startMariaDb();
  }
  // A check that hangs must fail. Node 20 applies the timeout to each file.
  const args = ['--test', '--test-reporter=spec', '--test-concurrency=2', '--test-timeout=420000', ...chosen];
  const runChecks = () => spawnSync(process.execPath, args, { cwd: project, stdio: 'inherit' }).status ?? 1;
  process.exitCode = await withPostgres(runChecks);
} finally {
  rmSync(project, { recursive: true, force: true });
}
