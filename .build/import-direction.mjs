// The ESLint rule that keeps the imports of lib running one way. Imports of types count too.
import { existsSync, readFileSync } from 'node:fs';
import { dirname, join, relative, sep } from 'node:path';
import { inProject } from './compile.mjs';

const inLib = (file) => relative(inProject('lib'), file).split(sep);
const resolve = (file, specifier) => join(dirname(file), specifier.replace(/\.js$/, '.ts'));

function importsOf(file) {
  if (!existsSync(file)) return [];
  return [...readFileSync(file, 'utf8').matchAll(/ from '(\.[^']+)';/g)].map(([, path]) => resolve(file, path));
}

function leadsTo(start, goal) {
  const reached = new Set([start]);
  for (const file of reached) for (const next of importsOf(file)) reached.add(next);
  return reached.has(goal);
}

/** The position of a file or folder among the layers. `*` stands for the files at the top that are not named. */
function layerOf(layers, name) {
  const named = layers.findIndex((layer) => layer.split(' ').includes(name));
  return named < 0 && name.endsWith('.ts') ? layers.indexOf('*') : named;
}

function problemWith(file, specifier, entryPoints) {
  const [entry, name] = inLib(file);
  const { layers = [], uses = [] } = entryPoints[entry] ?? {};
  if (layerOf(layers, name) < 0) return `Give ${entry}/${name} a layer in eslint.config.mjs.`;
  const target = resolve(file, specifier);
  const [targetEntry, targetName] = specifier.startsWith('.') ? inLib(target) : [specifier];
  if (targetEntry !== entry) {
    if (!uses.includes(targetEntry)) return `${entry} may not import ${targetEntry}.`;
    const { door } = entryPoints[targetEntry] ?? {};
    const isOpen = door === undefined || targetName === door || targetName === 'index.ts';
    return isOpen ? undefined : `Import this through ${targetEntry}/${door} or ${targetEntry}/index.ts.`;
  }
  if (layerOf(layers, targetName) < layerOf(layers, name))
    return `${name} lies below ${targetName}, so it may not import it.`;
  return leadsTo(target, file) ? 'This import closes a circle.' : undefined;
}

export default {
  meta: { type: 'problem', schema: [{ type: 'object' }] },
  create(context) {
    const check = ({ source }) => {
      const message = source && problemWith(context.filename, source.value, context.options[0]);
      if (message) context.report({ node: source, message });
    };
    return {
      ImportDeclaration: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
      ImportExpression: check,
    };
  },
};
