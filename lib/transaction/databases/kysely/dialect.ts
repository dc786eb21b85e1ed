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
  if (hasAdapter(executor, 'PostgresAdapter')) return 'PostgreSQL';
  if (hasAdapter(executor, 'MysqlAdapter')) return 'MySQL';
  if (hasAdapter(executor, 'SqliteAdapter')) return 'SQLite';
  return SYNTAX[executor.compileQuery?.(SAMPLE, QUERY_ID).sql ?? ''];
}

/** Whether the adapter is of Kysely's class with that name, or of a subclass. */
export function hasAdapter(executor: Executor | undefined, name: string): boolean {
  return chainFrom(executor?.adapter ?? null).some((each) => className(each) === name);
}
