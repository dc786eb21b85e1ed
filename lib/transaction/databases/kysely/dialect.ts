import { chainFrom } from '../../../application/extension.js';
import { className } from '../../../core/extension.js';
import type { Database } from '../common/drivers.js';
import { QUERY_ID, type Executor } from './objects.js';

/** A query with one identifier and one parameter, whose compiled form shows the dialect. */
const SAMPLE = {
  kind: 'RawNode',
  sqlFragments: ['', ' ', ''],
  parameters: [
    { kind: 'IdentifierNode', name: 'a' },
    { kind: 'ValueNode', value: 0 },
  ],
};

/** How `SAMPLE` compiles for each database. */
const SYNTAX: Record<string, Database> = {
  '"a" $1': 'PostgreSQL',
  '`a` ?': 'MySQL',
  '"a" ?': 'SQLite',
  '"a" @1': 'other',
};

/** Finds the database by the adapter's class name. If a minifier has changed the name, goes by the SQL syntax. */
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
