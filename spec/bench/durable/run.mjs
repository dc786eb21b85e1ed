// Measures /durable on PostgreSQL, and prints its tables as JSON. It needs --expose-gc. Arguments name the tables.
import { withPostgres } from '../../../.build/postgres.mjs';
import { hundredThousand, tenThousand, waitingForCommit } from './backlog.mjs';
import { fleet } from './fleet.mjs';
import { oneByOne } from './flow.mjs';
import { operating } from './operating.mjs';
import { newName, waitingForLater } from './plans.mjs';

const all = { tenThousand, hundredThousand, waitingForCommit, oneByOne, operating, fleet, waitingForLater, newName };
const names = process.argv.length > 2 ? process.argv.slice(2) : Object.keys(all);
await withPostgres(async () => {
  const tables = [];
  for (const name of names) tables.push(await all[name]());
  console.log(JSON.stringify(tables));
});
