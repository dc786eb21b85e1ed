const compilerOptions = {
  target: 'es2022',
  module: 'commonjs',
  esModuleInterop: true,
  types: ['jest', 'node'],
  // Specs are only transpiled. `npm run typecheck` checks the source, and spec/types the public types.
  isolatedModules: true,
};

const project = (displayName, testMatch, options) => ({
  displayName,
  testEnvironment: 'node',
  roots: ['<rootDir>/lib', '<rootDir>/spec'],
  testMatch: [testMatch],
  // These have their own tools and commands.
  modulePathIgnorePatterns: ['<rootDir>/spec/(bench|consumer|databases|nest)/'],
  transform: { '\\.ts$': ['ts-jest', { tsconfig: { ...compilerOptions, ...options } }] },
  moduleNameMapper: {
    '^listener-support$': '<rootDir>/lib/core/index.ts',
    '^listener-support/(.*)$': '<rootDir>/lib/$1/index.ts',
    '^(\\.{1,2}/.*)\\.js$': '$1',
  },
  restoreMocks: true,
});

/** @type {import('jest').Config} */
module.exports = {
  projects: [
    project('spec', '**/*.spec.ts'),
    project('experimentalDecorators', '**/decorators.spec.ts', { experimentalDecorators: true }),
  ],
  // Specs that need a process of their own run the built package.
  globalSetup: '<rootDir>/.build/compile.mjs',
  // These run in processes of their own, which the count does not reach: .build/coverage.mjs has their floors.
  collectCoverageFrom: ['lib/**/*.ts', '!lib/{durable,nest}/**', '!lib/transaction/databases/**'],
  coverageReporters: ['text-summary', 'html'],
  coverageDirectory: '.cache/coverage',
  coverageThreshold: { global: { branches: 98 } },
  testTimeout: 60_000,
};
