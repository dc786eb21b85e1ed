const { readFileSync } = require('node:fs');
const { join } = require('node:path');
const ts = require('typescript');

const source = readFileSync(join(__dirname, '../application/decorators.spec.ts'), 'utf8');
const compilerOptions = { target: 'es2022', module: 'commonjs', experimentalDecorators: true };

exports.getCacheKey = () => require('node:crypto').hash('sha1', source);
exports.process = () => ({ code: ts.transpileModule(source, { compilerOptions }).outputText });
