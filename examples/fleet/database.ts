/** The schema of all that this example makes, so that it can clean up. */
export const SCHEMA = 'listener_support_fleet';

export const connectionString = process.env.DATABASE_URL;

if (!connectionString) throw new Error('Set DATABASE_URL, or run this with npm run example -- fleet.');
