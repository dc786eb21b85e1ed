// Refuses a wait for a connection that could never end.
import { awaitingTransactions, blockedOn } from './current.js';
import type { ConnectionPool } from './transaction.js';

/**
 * Notes that the running code, and so each transaction that waits for it, waits for a connection of the pool. The
 * returned function ends the wait. Throws if those who wait would then have all the connections.
 */
export function awaitConnection(pool: ConnectionPool): () => void {
  const holders = awaitingTransactions().filter(({ template }) => template.pool?.key === pool.key);
  if (holders.length === 0) return () => {};
  const blocked = blockedOn(pool);
  const stuck = new Set([...blocked.keys(), ...holders].filter(({ isWaiting }) => isWaiting));
  const size = pool.size() ?? Infinity;
  if (stuck.size >= size) {
    throw new Error(
      `A new transaction would wait for ever: each connection of the pool (${size}) is kept by a transaction that waits ` +
        'for another, or has begun one without awaiting it. Join the open transaction instead of REQUIRES_NEW, begin the new one after it or in a listener ' +
        'with async: true, or use a larger or a second pool.',
    );
  }
  for (const holder of holders) blocked.set(holder, (blocked.get(holder) ?? 0) + 1);
  return () => {
    for (const holder of holders.splice(0)) {
      const left = blocked.get(holder)! - 1;
      if (left > 0) blocked.set(holder, left);
      else blocked.delete(holder);
    }
  };
}
