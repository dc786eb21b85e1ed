// Tells the code that has fired, which goes on synchronously, from a listener that comes back after an await or a timer.
import { host } from '../../base/index.js';

let turn = 0;
let isWatched = false;

function endTurn(): void {
  turn++;
  isWatched = false;
}

/** A number for the running synchronous code. It changes before any callback runs that is scheduled from now on. */
export function currentTurn(): number {
  if (isWatched) return turn;
  void Promise.resolve().then(endTurn);
  // Node may run these callbacks before those of promises.
  host.process?.nextTick?.(endTurn);
  isWatched = true;
  return turn;
}
