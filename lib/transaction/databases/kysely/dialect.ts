import { chainFrom } from '../../../application/extension.js';
import { className } from '../../../core/extension.js';
import type { Database } from '../common/drivers.js';
import { QUERY_ID, type Executor } from './objects.js';

/** A name and a parameter. */
const SAMPLE = {
  kind: 'RawNode',
  sqlFragments: ['', ' ', ''],
  parameters: [
    { kind: 'IdentifierNode', name: 'a' },
    { kind: 'ValueNode', value: 0 },
  ],
};

/** How each database has that written. */
const SYNTAX: Record<string, Database> = {
  '"a" $1': 'PostgreSQL',
  '`a` ?': 'MySQL',
  '"a" ?': 'SQLite',
  '"a" @1': 'other',
};

/** The database of a dialect, by the class of its adapter. A minifier renames that, so else by the SQL that it speaks. */
export function databaseOf(executor: Executor): Database | undefined {
  const names = chainFrom(executor.adapter ?? null).map(className);
  if (names.includes('PostgresAdapter')) return 'PostgreSQL';
  if (names.includes('MysqlAdapter')) return 'MySQL';
  return SYNTAX[executor.compileQuery(SAMPLE, QUERY_ID).sql];
}
