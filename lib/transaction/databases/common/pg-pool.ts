// Handles a pool of pg, for every library that uses one. A lost connection fails its next query. It also emits an
// 'error' event, which ends the process if nobody listens.
import { host } from '../../../base/index.js';

/** What is used of a client from a pool of pg. */
export interface Client {
  on(event: 'error', listener: () => void): this;
  off(event: 'error', listener: () => void): this;
  query(...args: unknown[]): Promise<unknown>;
  release(discard: boolean): void;
}

/** What is used of a pool of pg. */
export interface Pool {
  readonly options: { readonly max: number };
  on(event: 'error' | 'acquire', listener: (client: Client) => void): this;
  connect(): Promise<Client>;
}

const ignore = (): void => {};
const shielded = new WeakSet<Pool>();

/** Tells a pool from a single client, which transactions could not share. */
export function isPool(value: unknown): value is Pool {
  const { connect, totalCount } = Object(value) as { connect?: unknown; totalCount?: unknown };
  return typeof connect === 'function' && typeof totalCount === 'number';
}

/**
 * Listens for a client's errors while no borrower can: while the client is idle, and while it changes hands. The pool
 * may hand a client on in the middle of a network packet. The rest of that packet may end the connection before the
 * borrower's `await` has resumed.
 */
export function shield(pool: unknown): void {
  if (!isPool(pool) || shielded.has(pool)) return;
  shielded.add(pool);
  pool.on('error', ignore).on('acquire', (client) => {
    client.off('error', ignore).on('error', ignore);
    host.setImmediate!(() => client.off('error', ignore));
  });
}

/** Lends the action a client. If the action calls `discard`, the connection is closed, and not used again. */
export async function withClient(
  pool: Pool,
  action: (client: Client, discard: () => void, isLost: () => boolean) => Promise<void>,
): Promise<void> {
  let [lost, discarded] = [false, false];
  const onError = (): void => void (lost = true);
  shield(pool);
  const client = (await pool.connect()).on('error', onError);
  try {
    await action(
      client,
      () => void (discarded = true),
      () => lost,
    );
  } finally {
    client.off('error', onError).release(discarded);
  }
}
