// Earlier commits of the package, built and packed as their users got them.
import { spawnSync } from 'node:child_process';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { inProject } from './compile.mjs';
import { run } from './servers.mjs';

/** For a test's `skip`: the reason if the commit is missing, as from a shallow clone, and otherwise false. */
export function lacksRelease(commit) {
  const { status } = spawnSync('git', ['cat-file', '-e', `${commit}^{commit}`], { cwd: inProject() });
  return status !== 0 && 'This clone lacks that commit.';
}

/** The folder appears whole or not at all, so several processes may do this at once. */
function unpackInto(folder, commit) {
  mkdirSync(inProject('.cache/releases'), { recursive: true });
  // Within the project, where the build finds the compiler.
  const source = mkdtempSync(`${folder}-`);
  try {
    run(inProject(), 'git', 'archive', '--output', join(source, 'source.tar'), commit);
    run(source, 'tar', '-xf', 'source.tar');
    // To count what the compiler runs would only slow it down.
    run(source, 'sh', '-c', 'NODE_V8_COVERAGE= npm pack --prefix . && tar -xf listener-support-*.tgz');
    renameSync(join(source, 'package'), folder);
  } catch (error) {
    if (!existsSync(folder)) throw error;
  } finally {
    rmSync(source, { recursive: true, force: true });
  }
}

/** Loads an entry point, such as `transaction`, or else the core of that commit's package. The first call builds it into .cache. */
export function loadRelease(commit, entry) {
  const folder = inProject('.cache/releases', commit);
  if (!existsSync(folder)) unpackInto(folder, commit);
  return createRequire(join(folder, 'package.json'))(entry ? `listener-support/${entry}` : 'listener-support');
}
