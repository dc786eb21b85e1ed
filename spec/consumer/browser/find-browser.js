import assert from 'node:assert/strict';
import { existsSync } from 'node:fs';
import { delimiter, join } from 'node:path';

/** The browser that an environment variable names, or else the program on PATH. */
export function findBrowser(variable, program) {
  const onPath = process.env.PATH.split(delimiter).map((folder) => join(folder, program));
  return (
    process.env[variable] ??
    onPath.find(existsSync) ??
    assert.fail(`Install ${program}, or set ${variable} to its path.`)
  );
}
