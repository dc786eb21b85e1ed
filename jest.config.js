const compilerOptions = {
  target: 'es2022',
  module: 'commonjs',
  esModuleInterop: true,
  types: ['jest', 'node'],
  // Specs are only transpiled. `npm run typecheck` checks the source, and spec/types the public types.
  isolatedModules: true,
};

/** @type {import('jest').Config} */
module.exports = {
  testEnvironment: 'node',
  roots: ['<rootDir>/lib', '<rootDir>/spec'],
  testMatch: ['**/*.spec.ts'],
  // These have their own package.json, tools and commands.
  modulePathIgnorePatterns: ['<rootDir>/spec/(bench|consumer)/'],
  transform: { '\\.ts$': ['ts-jest', { tsconfig: compilerOptions }] },
  moduleNameMapper: {
    '^listener-support$': '<rootDir>/lib/core/index.ts',
    '^listener-support/(.*)$': '<rootDir>/lib/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  // Specs that need a process of their own run the built package.
  globalSetup: '<rootDir>/.build/compile.mjs',
  restoreMocks: true,
  testTimeout: 60_000,
};
