// Refusing what would be taken as a listener, and then never hear anything.
import { className, describe, isClass, isReference } from '../../base/describe.js';
import { checkListener } from '../../base/check.js';
import { Adapter } from '../calling/invoke.js';

/**
 * Refuses anything but a listener, and also a function that a call does not run: a class or a generator. It reads no
 * member of an object, as a strict proxy would throw. It unwraps, as `instanceof` is slow on a listener of `eventsOf`.
 */
export function checkAddable(listener: unknown): asserts listener is object {
  if (typeof listener === 'function') checkCallable(listener);
  else if (!isReference(listener) || Adapter.unwrap(listener) instanceof Promise) refuseValue(listener);
}

function refuseValue(value: unknown): never {
  checkListener(value);
  throw new TypeError('A promise was added as a listener. Await it, and add its value.');
}

function checkCallable(listener: object): void {
  if ('prototype' in listener && isClass(listener)) refuseClass(listener);
  const tag = (listener as { [Symbol.toStringTag]?: unknown })[Symbol.toStringTag];
  if (tag === 'GeneratorFunction' || tag === 'AsyncGeneratorFunction') {
    throw new TypeError(
      `The listener ${describe(listener)} is a generator, which a call does not run. Make it a plain or async function.`,
    );
  }
}

/** Refuses a listener that lacks `method`, the one method of its interface. */
export function checkHears(listener: unknown, method: string, advice = ''): void {
  // A class that was compiled to a plain function.
  if (typeof listener === 'function' && listener.prototype?.[method]) refuseClass(listener);
  if (typeof listener !== 'object' || listener === null || typeof Reflect.get(listener, method) === 'function') return;
  const name = className(listener) === 'Object' ? `{ ${Object.keys(listener).join(', ')} }` : className(listener);
  throw new TypeError(
    `The listener ${name} would never be called. Give it the method ${method}(event), or add a function. ${advice}`.trim(),
  );
}

function refuseClass(listener: unknown): never {
  const name = describe(listener);
  throw new TypeError(`The class ${name} cannot be called as a listener. Add an instance: new ${name}(…).`);
}
