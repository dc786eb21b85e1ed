import { className, describe, isClass } from '../base/describe.js';
import { warnOnce } from '../base/warn-once.js';

/** Warns if the listener is a class, or an object that lacks `method`. An empty `{}` counts as deliberate. */
export function checkHears(listener: unknown, method: string, advice = ''): void {
  if (isClass(listener) || (typeof listener === 'function' && listener.prototype?.[method])) {
    const name = describe(listener);
    warnOnce(`The class ${name} was added as a listener, and cannot be called. Add an instance: new ${name}(…).`);
  }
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
