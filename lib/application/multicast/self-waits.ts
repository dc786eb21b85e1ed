// Keeps a listener or a transaction from waiting for `close()` or `whenIdle()`, which wait for it.
import { isPromise, printFailure } from '../../base/index.js';
import { isNativePromise } from './mistakes.js';
import { transactionHooks } from './transaction-hooks.js';

interface Wait {
  readonly context: object;
  refuse(listener: string): void;
}

/** The waits that the running synchronous code has begun. Those that a listener's call adds are that listener's. */
export const recentWaits: Wait[] = [];

/** The promise of a wait for the context, which `begin` starts. A refusal rejects the promise, and the wait goes on. */
export function waitFor(
  context: object,
  method: string,
  begin: (resolve: () => void, reject: (error: unknown) => void) => void,
): Promise<void> {
  let reject!: (error: unknown) => void;
  let isInTransaction = false;
  const promise = new Promise<void>((resolve, rejectPromise) => {
    reject = rejectPromise;
    isInTransaction = transactionHooks.peek()?.isAwaited() === true;
    begin(isInTransaction ? () => {} : resolve, (error) => reject(error));
  });
  const refuseWith = (message: string): void => {
    // A caller that has dropped the promise does not wait, and so has made no mistake.
    promise.catch(() => {});
    reject(new TypeError(message));
    reject = (error) => printFailure(`${method}()`, error);
  };
  if (isInTransaction) {
    refuseWith(
      `The work of a transaction, or a listener that its execute awaits, cannot wait for ${method}(), which waits for ` +
        "that transaction's listeners. Call it after execute has ended.",
    );
    return promise;
  }
  const refuse = (listener: string): void =>
    refuseWith(
      `The listener ${listener} cannot wait for ${method}(), which waits for that listener. ` +
        `Write void context.${method}() with nothing chained to it, or call it outside the listener.`,
    );
  if (recentWaits.push({ context, refuse }) === 1) void Promise.resolve().then(() => (recentWaits.length = 0));
  return promise;
}

/**
 * Refuses the waits from `index` on, which a listener's call has begun, if the call's result is a pending promise.
 *
 * @param contexts those that count the call as running.
 */
export function refuseSelfWaits(index: number, result: unknown, listener: string, contexts: object[]): void {
  const waits = recentWaits.splice(index).filter(({ context }) => contexts.includes(context));
  const refuse = (): void => waits.forEach((wait) => wait.refuse(listener));
  if (!isNativePromise(result)) return void (isPromise(result) && refuse());
  // A promise that has already settled wins the race.
  Promise.race([result, waits]).then(
    (first) => first === waits && refuse(),
    () => {},
  );
}
