/** The schema of all that this example makes. */
export const SCHEMA = 'listener_support_fleet';

/** How every process connects. The last two keep a query from waiting for ever on a connection that has fallen silent. */
export const CONNECTION = { connectionString: process.env.DATABASE_URL, query_timeout: 30_000, keepAlive: true };

if (!CONNECTION.connectionString) throw new Error('Set DATABASE_URL, or run this with npm run example -- fleet.');
