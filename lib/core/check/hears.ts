import { className } from '../base/describe.js';
import { warnOnce } from '../base/warn-once.js';

/** Warns of a listener object that lacks the one method of its interface. An empty one is taken to be meant so. */
export function checkHears(listener: unknown, method: string, advice = ''): void {
  if (typeof listener !== 'object' || listener === null || method in listener) return;
  // A proxy may make its methods on demand.
  if (Reflect.get(listener, method) != null) return;
  const members = Object.keys(listener).join(', ');
  const name = className(listener) === 'Object' ? members && `{ ${members} }` : className(listener);
  if (!name) return;
  warnOnce(
    `The listener ${name} will never be called. Give it the method ${method}(event), or add a function. ${advice}`.trim(),
  );
}
