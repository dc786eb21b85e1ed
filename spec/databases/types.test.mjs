import assert from 'node:assert/strict';
import { cpSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { test } from 'node:test';
import { generatePrisma } from './libraries.mjs';
import { CHECKOUT, node, tool } from '../consumer/support.js';

test("each template function infers its library's type of transaction", () => {
  const folder = generatePrisma('inferred-tx');
  cpSync(join(CHECKOUT, 'spec/databases/inferred-tx.ts'), join(folder, 'main.ts'));
  cpSync(join(CHECKOUT, 'spec/types/fixtures/exactly.ts'), join(folder, 'exactly.ts'));
  const compilerOptions = { target: 'es2022', module: 'nodenext', strict: true, skipLibCheck: true, noEmit: true };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions, files: ['main.ts'] }));
  assert.equal(node(folder, tool('typescript/bin/tsc')), '');
});
