// Keeps a listener from waiting for `close()` or `whenIdle()`, which wait for that listener.
import { isPromise, printFailure } from '../../core/extension.js';
import { isNativePromise } from './mistakes.js';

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
  const promise = new Promise<void>((resolve, rejectPromise) => {
    reject = rejectPromise;
    begin(resolve, (error) => reject(error));
  });
  const refuse = (listener: string): void => {
    // A listener that has dropped the promise does not wait, and so has made no mistake.
    promise.catch(() => {});
    reject(
      new TypeError(
        `The listener ${listener} cannot wait for ${method}(), which waits for that listener. ` +
          `Write void context.${method}() with nothing chained to it, or call it outside the listener.`,
      ),
    );
    reject = (error) => printFailure(`${method}()`, error);
  };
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
