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
};

/** Finds the database by the SQL syntax, as a minifier changes the names of classes. */
export function databaseOf(executor: Executor): Database | undefined {
  return SYNTAX[executor.compileQuery(SAMPLE, QUERY_ID).sql];
}
