// PGlite takes several seconds to make a database, and under one to load it from a dump.
import { existsSync, mkdirSync, readFileSync, renameSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { inProject } from '../../.build/compile.mjs';

/** The options for an empty database of the PGlite that the module at `url` finds. The first call makes the dump. */
export async function emptyDatabaseFor(url) {
  const require = createRequire(url);
  const folder = join(dirname(require.resolve('@electric-sql/pglite')), '..');
  const file = inProject(`.cache/pglite-${JSON.parse(readFileSync(join(folder, 'package.json'))).version}.tar`);
  if (!existsSync(file)) {
    const db = new (require('@electric-sql/pglite').PGlite)();
    await db.waitReady;
    const dump = await db.dumpDataDir('none');
    await db.close();
    mkdirSync(dirname(file), { recursive: true });
    // It appears whole or not at all, as several processes may do this at once.
    writeFileSync(`${file}.${process.pid}`, Buffer.from(await dump.arrayBuffer()));
    renameSync(`${file}.${process.pid}`, file);
  }
  return { loadDataDir: new Blob([readFileSync(file)]) };
}
