import js from '@eslint/js';
import { defineConfig, globalIgnores } from 'eslint/config';
import globals from 'globals';
import tseslint from 'typescript-eslint';
import importDirection from './.build/import-direction.mjs';

// The layers of each entry point, from the top down. A file imports only its own layer, lower ones, and what `uses` names.
// Of an entry point with a `door`, the others may import only that file and index.ts.
const ENTRY_POINTS = {
  core: {
    door: 'extension.ts',
    layers: ['*', 'mixin', 'awaiting', 'delivery', 'storage', 'options', 'errors', 'check', 'base'],
  },
  beans: {
    uses: ['core'],
    layers: ['index.ts property-change-support.ts vetoable-change-support.ts', 'notifying', '*'],
  },
  awt: { uses: ['core'], layers: ['*'] },
  dispatch: { uses: ['core'], layers: ['*', 'route', 'event-model.ts', 'delivery', 'types'] },
  application: {
    uses: ['core'],
    door: 'extension.ts',
    layers: [
      'index.ts extension.ts application-context.ts decorators.ts with-payload.ts',
      'multicast',
      'subscribers',
      '*',
    ],
  },
  transaction: {
    uses: ['core', 'application', 'node:async_hooks'],
    door: 'extension.ts',
    layers: [
      'index.ts extension.ts',
      'databases',
      '*',
      'phases',
      'scope',
      'isolation.ts sql-errors.ts transaction-phase.ts unexpected-rollback-exception.ts',
    ],
  },
  durable: {
    uses: ['core', 'application', 'transaction', 'node:buffer', 'node:crypto'],
    door: 'extension.ts',
    layers: ['*', 'delivery storing', 'queues', 'format', 'durable-listener.ts'],
  },
  nest: {
    uses: [
      'core',
      'application',
      'transaction',
      'durable',
      '@nestjs/common',
      '@nestjs/core',
      '@nestjs/core/exceptions/exceptions-handler.js',
    ],
    layers: ['*'],
  },
};

export default defineConfig(
  globalIgnores(['dist', '.cache']),
  js.configs.recommended,
  tseslint.configs.recommended,
  {
    rules: {
      eqeqeq: ['error', 'always', { null: 'ignore' }],
      '@typescript-eslint/no-empty-object-type': ['error', { allowInterfaces: 'always' }],
    },
  },
  {
    files: ['**/*.{js,cjs,mjs}'],
    languageOptions: { globals: globals.node },
    rules: { '@typescript-eslint/no-require-imports': 'off' },
  },
  {
    files: ['lib/**/*.ts', 'examples/**/*.ts'],
    rules: {
      'no-eval': 'error',
      'no-new-func': 'error',
      'no-restricted-exports': ['error', { restrictDefaultExports: { direct: true, named: true } }],
      '@typescript-eslint/consistent-type-imports': 'error',
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
    },
  },
  {
    // A class in a decorated constructor is a value there.
    files: ['examples/nest/*.ts'],
    languageOptions: { parserOptions: { experimentalDecorators: true, emitDecoratorMetadata: true } },
  },
  {
    files: ['lib/**/*.ts'],
    plugins: { local: { rules: { 'import-direction': importDirection } } },
    rules: { 'local/import-direction': ['error', ENTRY_POINTS], 'no-multi-assign': 'error' },
  },
  {
    files: ['examples/**/*.ts'],
    rules: {
      'no-restricted-imports': [
        'error',
        { patterns: [{ regex: '/lib/', message: "Examples import 'listener-support' by name." }] },
      ],
    },
  },
);
