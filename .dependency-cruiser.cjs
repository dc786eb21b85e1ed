// Keeps the imports of lib running one way. Imports of types count too.

// The layers of each entry point, from the top down. `*` stands for the files at the top that no layer names.
// A file imports only its own layer, lower ones, and what `uses` names.
const ENTRY_POINTS = {
  base: { layers: ['*'] },
  core: {
    layers: ['*', 'mixin', 'awaiting', 'delivery', 'storage', 'nesting', 'options', 'errors', 'calling'],
  },
  beans: {
    uses: ['core'],
    layers: ['index.ts property-change-support.ts vetoable-change-support.ts', 'notifying', '*'],
  },
  awt: { uses: ['core'], layers: ['*'] },
  dispatch: { uses: ['core'], layers: ['*', 'route', 'event-model.ts', 'delivery', 'types'] },
  application: {
    uses: ['core'],
    layers: [
      'index.ts extension.ts application-context.ts decorators.ts with-payload.ts',
      'multicast',
      'subscribers',
      '*',
    ],
  },
  transaction: {
    uses: ['core', 'application', 'node:async_hooks'],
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
    uses: ['core', 'application', 'transaction', 'node:buffer', 'node:crypto', 'node:net', 'pg-boss'],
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
      '@nestjs/core/exceptions/external-exceptions-handler.js',
      'node:async_hooks',
    ],
    layers: ['*'],
  },
};

const oneOf = (names) => `(${names.join('|').replaceAll('.', '[.]')})`;
const rule = (name, from, to) => ({ name, severity: 'error', from, to });

function rulesOf([entry, { layers, uses = [] }]) {
  const named = layers.flatMap((layer) => layer.split(' ')).filter((name) => name !== '*');
  const paths = layers.map((layer) =>
    layer === '*' ? `^lib/${entry}/(?!${oneOf(named)}$)[^/]+$` : `^lib/${entry}/${oneOf(layer.split(' '))}(/|$)`,
  );
  const own = { path: `^lib/${entry}/` };
  const modules = ['base', ...uses].map((name) => name.replace('node:', ''));
  return [
    rule('has-a-layer', { ...own, pathNot: paths }, {}),
    rule('uses', own, { pathNot: [own.path, `^(lib/|node_modules/)?${oneOf(modules)}(/|$)`] }),
    // A hot path imports a file of the bottom by itself, as a name that is exported again is slower to call.
    ...(entry === 'base'
      ? []
      : [rule('door', { pathNot: own.path }, { ...own, pathNot: `^lib/${entry}/(index|extension)[.]ts$` })]),
    ...paths.slice(1).map((path, i) => rule('downwards', { path }, { path: paths.slice(0, i + 1) })),
  ];
}

module.exports = {
  forbidden: [
    ...Object.entries(ENTRY_POINTS).flatMap(rulesOf),
    rule('has-a-layer', { pathNot: `^lib/${oneOf(Object.keys(ENTRY_POINTS))}/` }, {}),
    rule(
      'one-library',
      { path: '^lib/transaction/databases/([^/.]+)' },
      { path: '^lib/transaction/databases/', pathNot: '^lib/transaction/databases/($1|common)[/.]' },
    ),
    // pg-boss is optional, so only the file that loads it at need may name it.
    rule('uses', { pathNot: '^lib/durable/queues/own-boss[.]ts$' }, { path: '^(node_modules/)?pg-boss(/|$)' }),
    rule('no-circle', {}, { circular: true }),
  ],
  options: { tsPreCompilationDeps: true, doNotFollow: 'node_modules', preserveSymlinks: true },
};
